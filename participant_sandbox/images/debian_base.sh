#!/bin/sh
# Makes the image $1, a small Debian with Python, from this machine's own apt sources. No image
# registry is needed. The packages are only unpacked, which takes seconds and needs no root.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/debs/partial" "$work/lists/partial" "$work/root"
: >"$work/status"

# With an empty status file, apt fetches everything that these depend on.
apt() {
    apt-get -qq -o Dir::State::status="$work/status" -o Dir::State::lists="$work/lists" \
        -o Dir::Cache="$work" -o Dir::Cache::archives="$work/debs" -o Debug::NoLocking=1 \
        -o APT::Sandbox::User="$(id -un)" -o Acquire::Languages=none "$@"
}
apt update
apt install --download-only --no-install-recommends --yes \
    base-files bash ca-certificates coreutils dash git grep libc-bin libgomp1 libstdc++6 netbase openssh-client \
    python3 python3-venv sed >/dev/null

cd "$work/root"
for folder in bin sbin lib lib64; do
    mkdir -p "usr/$folder"
    ln -s "usr/$folder" "$folder"
done
# git asks for Perl, but clones without it.
rm -f ../debs/perl*.deb ../debs/lib*perl*.deb
for package in ../debs/*.deb; do
    dpkg-deb --fsys-tarfile "$package" | tar --extract --keep-directory-symlink \
        --exclude ./usr/share/man --exclude ./usr/share/locale
done
echo 'root:x:0:0:root:/root:/bin/sh' >etc/passwd
echo 'root:x:0:' >etc/group
cat usr/share/ca-certificates/mozilla/*.crt >etc/ssl/certs/ca-certificates.crt
chmod 1777 tmp
tar --create --owner 0 --group 0 . |
    docker import --change 'ENV PATH=/usr/local/bin:/usr/bin:/bin LANG=C.UTF-8' - "$1" >/dev/null
