# What the tests of the endpoint and the workbench need: real clients, Oxigraph's own binary, and a
# browser. Sourced.

apt_install chromium curl libapache-jena-java librdf4j-java
command -v javac >/dev/null || apt_install default-jdk-headless
command -v npm >/dev/null || apt_install nodejs npm
python3 -c 'import ensurepip' 2>/dev/null || apt_install python3-venv

export OXCFPQ_TEST_PYTHON="$OXCFPQ_CI_CACHE/endpoint/bin/python"
python3 -m venv "$OXCFPQ_CI_CACHE/endpoint"
"$OXCFPQ_TEST_PYTHON" -m pip install --quiet --disable-pip-version-check \
    --requirement tests/suite/server/requirements.txt
export PATH="$PATH:$OXCFPQ_CI_CACHE/endpoint/bin"

npm ci --prefix tests/suite/workbench --no-audit --no-fund
