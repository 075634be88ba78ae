# The test of ontologies/download.sh runs curl on a local folder.
apt_install curl
