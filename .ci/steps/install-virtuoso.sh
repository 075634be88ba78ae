# The tests of `--endpoint` and `SERVICE` start this server on loopback. Sourced.

command -v virtuoso-t >/dev/null || apt_install virtuoso-opensource-7-bin
