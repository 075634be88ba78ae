# What the build needs beyond Rust: libclang and a C++ compiler for RocksDB, and Python for the tools.

# Installs the Debian packages that are missing.
apt_install() {
    dpkg -s "$@" >/dev/null 2>&1 && return
    local sudo=sudo
    [[ $EUID == 0 ]] && sudo=
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}
export -f apt_install

apt_install g++ libclang-dev ccache python3-venv
# Cargo rebuilds RocksDB whenever a build dependency changes. With this, that takes seconds.
export CXX="ccache g++"
