#!/bin/sh
# Builds the archives in dist/. Run it through make dist, which builds the console first.
set -eu
version=$1
shift
if [ ! -f modules/console/built/index.html ]; then
	echo 'A release includes the console, which needs Node.js 20 or newer to build.' >&2
	exit 1
fi
rm -rf dist
for target in "$@"; do
	os=${target%/*} arch=${target#*/}
	name=modulith-$version-$os-$arch
	mkdir -p "dist/$name/deploy"
	CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath -ldflags "-s -w -X main.version=$version" -o "dist/$name/" ./cmd/modulith
	cp -R README.md .env.example docs "dist/$name/"
	cp deploy/modulith.service "dist/$name/deploy/"
	if [ "$os" = windows ]; then
		(cd dist && zip -qr "$name.zip" "$name")
	else
		tar -C dist -czf "dist/$name.tar.gz" "$name"
	fi
	rm -r "dist/$name"
	echo "$name"
done
cd dist
if command -v sha256sum >/dev/null; then sha256sum modulith-*; else shasum -a 256 modulith-*; fi >SHA256SUMS
