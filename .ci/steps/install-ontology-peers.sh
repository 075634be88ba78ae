# The readers of OWL and OBO that ours are compared with. Sourced, after install-endpoint.sh.

"$OXCFPQ_TEST_PYTHON" -m pip install --quiet --disable-pip-version-check \
    --requirement tests/suite/load/requirements.txt
