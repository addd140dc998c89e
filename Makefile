# make             builds build/loxo
# make run         serves ./data and prints a connection URL    (ARGS="--port 5433")
# make test        runs the tests                               (ARGS="unit regress")
# make test-clients  runs real drivers, ORMs and tools          (AGAINST=postgres)
# make bench       compares with PostgreSQL 15                  (ARGS="--help")
# make crash-test  runs the long crash simulation               (SEED=7)
# make fuzz        runs the fuzzers under sanitisers            (ARGS="json --seconds 600")
# make install     installs the server and libloxo              (PREFIX=/opt/loxo DESTDIR=...)
# make deb         builds build/loxo_VERSION_ARCH.deb
# Each installs the Debian or Ubuntu packages that it lacks.

BUILD ?= build
MESON_OPTIONS ?= --buildtype=debugoptimized
PREFIX ?= /usr/local
SEED ?= 1
CRASHES ?= 10000

export LOXO = $(abspath $(BUILD))/loxo

.PHONY: all run test test-clients bench crash-test fuzz install deb everything test-programs configure clean

all: configure
	@ninja -C $(BUILD) loxo

run: all
	@tools/install-packages psql
	@$(BUILD)/loxo --data data $(ARGS)

test-programs:
	@tools/install-packages build test package
	@tools/configure $(BUILD) $(MESON_OPTIONS) --prefix=$(PREFIX)
	@ninja -C $(BUILD) all unit-tests crash-test

test: test-programs
	@tests/run $(ARGS)

test-clients: all
	@tools/install-packages test clients
	@$(MAKE) -s tests/clients/node/node_modules
	@tests/run $(or $(ARGS),clients)

tests/clients/node/node_modules: tests/clients/node/package.json
	cd $(@D) && npm install
	touch $@

bench: all
	@tools/install-packages test bench
	@tests/bench/run $(ARGS)

crash-test: configure
	@ninja -C $(BUILD) crash-test
	$(BUILD)/crash-test crashes --seed $(SEED) --count $(CRASHES)

# Arenas fence their allocations if __SANITIZE_ADDRESS__ is defined, which clang leaves to us.
fuzz:
	@tools/install-packages build test fuzz
	@CC=clang tools/configure build-fuzz -Doptimization=1 -Db_sanitize=address,undefined \
	    -Db_lundef=false -Dc_args='-fsanitize=fuzzer-no-link -D__SANITIZE_ADDRESS__ -Wno-psabi'
	@ninja -C build-fuzz fuzz loxo
	@LOXO=$(abspath build-fuzz)/loxo tests/fuzz/run $(ARGS)

everything: configure
	@ninja -C $(BUILD)

# The loader finds a library under /usr/local only through its cache.
install: everything
	@rm -f $(BUILD)/meson-logs/install-log.txt
	meson install -C $(BUILD) --no-rebuild
	@if [ -z "$(DESTDIR)" ] && [ "$$(id -u)" = 0 ]; then PATH="$$PATH:/sbin" ldconfig; fi

deb: PREFIX = /usr
deb: everything
	@tools/install-packages package
	@packaging/make-deb $(BUILD) $(BUILD)

configure:
	@tools/install-packages build
	@tools/configure $(BUILD) $(MESON_OPTIONS) --prefix=$(PREFIX)

clean:
	rm -rf $(BUILD) build-*
