# The daemon, the web server and PostgreSQL. docs/container.md says which files to make first.
name: syncd

x-syncd: &syncd
  build:
    context: ..
    dockerfile: Containerfile
  environment:
    PGPASSFILE: /run/secrets/pgpass
  volumes:
    - ./compose/settings:/etc/syncd:ro
  depends_on:
    postgres:
      condition: service_healthy
  restart: unless-stopped
  # It reaps the processes that a target's program leaves behind.
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # A core dump would hold passwords.
  ulimits: {core: 0}

services:
  daemon:
    <<: *syncd
    command: [run]
    secrets: [pgpass, ldap-password]

  web:
    <<: *syncd
    command: [serve, --listen, "0.0.0.0:8443"]
    # Users bind as themselves, so it is not given the directory's password.
    secrets: [pgpass, web.pem]
    ports: ["127.0.0.1:8443:8443"]
    healthcheck:
      # The certificate is not for this address, and the request holds no secret.
      test:
        - CMD
        - python3
        - -c
        - >-
          import http.client, ssl;
          c = http.client.HTTPSConnection('127.0.0.1:8443', timeout=15, context=ssl._create_unverified_context());
          c.request('GET', '/healthz');
          raise SystemExit(c.getresponse().status != 200)

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: syncd
      POSTGRES_PASSWORD_FILE: /run/secrets/postgres-password
    secrets: [postgres-password]
    volumes:
      - store:/var/lib/postgresql/data
    restart: unless-stopped
    healthcheck:
      # By TCP, since the server that sets up a new database listens only on a socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, syncd]
      interval: 5s
      start_period: 1m

volumes:
  store:

secrets:
  ldap-password: {file: ./compose/secrets/ldap-password}
  pgpass: {file: ./compose/secrets/pgpass}
  postgres-password: {file: ./compose/secrets/postgres-password}
  web.pem: {file: ./compose/secrets/web.pem}
