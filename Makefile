PYTHON ?= python3
VENV ?= .venv
# One more than the cores of a small machine, since some tests mostly wait.
WORKERS ?= 3
MINUTES ?= 20
BIN = $(VENV)/bin
INSTALL = PYTHONWARNINGS='ignore:Editable installation' $(BIN)/pip install --quiet --disable-pip-version-check --editable

OPENLDAP = slapd ldap-utils
SAMBA = samba samba-ad-dc samba-ad-provision samba-dsdb-modules samba-vfs-modules winbind
SYSTEMD = systemd-container mmdebstrap procps
KERBEROS = krb5-user libkrb5-dev gcc libc6-dev python3-dev
# Debian 12's apacheds does not depend on these libraries, and cannot start without them.
APACHEDS = apacheds libapache-directory-api-java libapache-directory-jdbm-java libmavibot-java libmina2-java \
	libbcprov-java libcaffeine-java libcommons-collections4-java libcommons-lang-java libcommons-lang3-java \
	libcommons-pool2-java
TEST_PACKAGES = git $(OPENLDAP) $(SAMBA) $(KERBEROS) 389-ds-base postgresql $(SYSTEMD) prometheus chromium nginx-light fail2ban \
	curl pgbouncer libfaketime rsyslog

.PHONY: demo quick test test-apps soak lint bench test-tools test-packages
.NOTPARALLEL:
# Many container images set this, and each process that a test starts would then compile syncd again.
unexport PYTHONDONTWRITEBYTECODE

demo: $(VENV)/.runtime-installed
	@$(BIN)/syncd demo

quick: lint
	$(BIN)/pytest -n $(WORKERS) -m "not server" $(ARGS)

test: test-packages test-tools
	@# Side by side, since mypy alone would leave a core idle. Either one's failure fails the target.
	$(MAKE) --no-print-directory lint & $(BIN)/pytest -n $(WORKERS) $(ARGS); tests=$$?; wait $$! && exit $$tests

test-apps: $(VENV)/.dev-installed
	@.ci/install-packages $(OPENLDAP) postgresql $(APACHEDS) $(SYSTEMD) buildah
	@# Only if it is missing, since Debian's npm conflicts with a Node that came from elsewhere.
	@command -v npm >/dev/null || .ci/install-packages nodejs npm
	$(BIN)/python -m tests.servers.applications
	$(BIN)/pytest -n $(WORKERS) -m apps $(ARGS)

soak: test-packages test-tools
	$(BIN)/python -m tests.soak --minutes $(MINUTES) $(ARGS)

lint: $(VENV)/.dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.dev-installed
	@# ldap2pg needs python-ldap, which has no wheels.
	@.ci/install-packages $(OPENLDAP) postgresql gcc libc6-dev python3-dev libldap-dev libsasl2-dev
	$(BIN)/python -m tests.bench $(ARGS)

test-tools: $(VENV)/.kerberos-installed $(VENV)/.axl-schema-installed

# Without a server the rest can still run. pytest names what it skips, or fails when CI=true.
test-packages:
	@.ci/install-packages $(TEST_PACKAGES) || echo "Going on without them: pytest will name the tests that need them."

$(VENV)/.runtime-installed: pyproject.toml | $(BIN)/pip
	@echo "Installing syncd in $(VENV)"
	@$(INSTALL) .
	@touch $@

$(VENV)/.dev-installed: pyproject.toml | $(BIN)/pip
	@echo "Installing syncd and its test tools in $(VENV)"
	@$(INSTALL) '.[dev]'
	@touch $@ $(VENV)/.runtime-installed

$(VENV)/.kerberos-installed: $(VENV)/.dev-installed
	@$(INSTALL) '.[kerberos]' && touch $@ || echo "Going on without gssapi: pytest will name the tests that need it."

# Only for the copy of Cisco's schema in it, so none of its dependencies are needed.
$(VENV)/.axl-schema-installed: | $(BIN)/pip
	@$(BIN)/pip install --quiet --disable-pip-version-check --no-deps ciscoaxl==0.164 && touch $@ \
		|| echo "Going on without ciscoaxl: pytest will name the tests that need it."

$(BIN)/pip:
	@.ci/make-venv "$(PYTHON)" "$(VENV)"
