# docs/container.md says how to build and run this.
# Any Debian base will do that has Python 3.11 or newer with venv, and ca-certificates.
ARG BASE=python:3.12-slim
FROM ${BASE}

# For a build from a folder of wheels, with no network.
ARG PIP_NO_INDEX=0
ARG PIP_FIND_LINKS

COPY . /tmp/source
RUN if [ ! -s /etc/ssl/certs/ca-certificates.crt ]; then echo "The base needs ca-certificates." >&2; exit 1; fi \
    && python3 -m venv /opt/syncd \
    && /opt/syncd/bin/pip install --no-cache-dir '/tmp/source[web,postgres,notify]' \
    && rm -r /tmp/source \
    && groupadd --gid 10001 syncd \
    && useradd --uid 10001 --gid syncd --home-dir /var/lib/syncd --shell /usr/sbin/nologin syncd \
    && install -d -m 700 -o syncd -g syncd /var/lib/syncd

ENV PATH=/opt/syncd/bin:/usr/local/bin:/usr/bin:/bin \
    SYNCD_CONFIG=/etc/syncd/syncd.toml \
    SYNCD_METRICS__LISTEN=127.0.0.1:9464
USER 10001:10001
VOLUME /var/lib/syncd
WORKDIR /var/lib/syncd

# Not `status --check`, which fails on a hold or a directory that is down. A restart would mend neither.
# The start period is long because the first start after an upgrade may migrate the store.
HEALTHCHECK --interval=30s --timeout=20s --start-period=10m \
    CMD ["python3", "-c", "import http.client, os; c = http.client.HTTPConnection(os.environ['SYNCD_METRICS__LISTEN'], timeout=15); c.request('GET', '/metrics'); r = c.getresponse(); r.read(); raise SystemExit(r.status != 200)"]

ENTRYPOINT ["syncd"]
CMD ["run"]
