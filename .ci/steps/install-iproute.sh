# The test of workers in several network namespaces links them with `ip`. Sourced.

command -v ip >/dev/null || apt_install iproute2
