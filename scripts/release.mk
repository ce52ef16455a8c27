# Installation, release archives and wheels. The Makefile that includes this gives TOOLS, VERSION,
# PYTHON and the target build, which makes the tools in bin/.

PREFIX    ?= /usr/local
# The name to install ltlf2dfa under. Spot and LTLf2DFA each have a program of that name.
LTLF2DFA  ?= ltlf2dfa
DIST      ?= dist
PLATFORMS ?= linux-amd64 linux-arm64 darwin-amd64 darwin-arm64 windows-amd64 windows-arm64

.PHONY: install uninstall dist wheel

installed_name = $(patsubst ltlf2dfa,$(LTLF2DFA),$1)

# Where a tool's man page and completions go below share/, each after its format.
manuals = man:man/man1/$1.1 bash:bash-completion/completions/$1 zsh:zsh/site-functions/_$1 \
	fish:fish/vendor_completions.d/$1.fish

# $(call write_manuals,PROGRAM,SHARE) has a program write its own.
write_manuals = for manual in $(call manuals,$(notdir $1)); do \
		file="$2/$${manual\#*:}" && mkdir -p "$${file%/*}" && "$1" --generate "$${manual%%:*}" >"$$file" || exit 1; \
	done

# $(call copy_docs,FOLDER) keeps their layout, so that links work. The results of examples stay behind.
copy_docs = mkdir -p "$1" && tar -cf - --exclude=results --exclude=own-task --exclude=ci-gate \
		$(wildcard README.md LICENSE*) docs examples formats/schema | tar -xof - -C "$1"

# $(call is_foreign,TOOL) tests for another project's program in a tool's place. Go records the path of each of ours.
is_foreign = { [ -e "$(root)/bin/$(call installed_name,$1)" ] && ! grep -q parmod/cmd/$1 "$(root)/bin/$(call installed_name,$1)"; }

install uninstall: root = $(DESTDIR)$(patsubst ~/%,$(HOME)/%,$(PREFIX))

define install_tool
	install -m 755 bin/$1 "$(root)/bin/$(call installed_name,$1)"
	@umask 022 && program="$(root)/bin" && $(call write_manuals,$$program/$(call installed_name,$1),$(root)/share)

endef

install: build
	@$(foreach tool,$(TOOLS),if $(call is_foreign,$(tool)); then \
		echo "$(root)/bin/$(call installed_name,$(tool)) is another project's: choose another PREFIX$(if $(filter ltlf2dfa,$(tool)), or give LTLF2DFA=parmod-ltlf2dfa)" >&2; \
		exit 1; fi;)
	@umask 022 && mkdir -p "$(root)/bin"
	$(foreach tool,$(TOOLS),$(call install_tool,$(tool)))
	@umask 022 && $(call copy_docs,$(root)/share/doc/parmod)
	@first=$$(command -v $(LTLF2DFA)) && ! grep -q parmod/cmd/ltlf2dfa "$$first" && \
		echo "note: the $(LTLF2DFA) on your PATH, $$first, is another project's; see docs/install.md" >&2 || true

uninstall:
	@$(foreach tool,$(TOOLS),$(call is_foreign,$(tool)) || { rm -f "$(root)/bin/$(call installed_name,$(tool))" && \
		for manual in $(call manuals,$(call installed_name,$(tool))); do rm -f "$(root)/share/$${manual#*:}"; done; } || exit 1;)
	rm -rf "$(root)/share/doc/parmod"

release  = parmod-$(VERSION)
archives = $(foreach platform,$(PLATFORMS),$(release)-$(platform).$(if $(filter windows-%,$(platform)),zip,tar.gz))

dist: $(addprefix $(DIST)/,$(archives))
	cd $(DIST) && $(if $(shell command -v sha256sum),sha256sum,shasum -a 256) $(archives) >SHA256SUMS

# Prints the licences of Go and of every module that the tools link.
notices = { echo "Go $$(go env GOROOT)"; go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/...; } | \
	sort -u | while read -r name folder; do printf '\n==== %s\n\n' "$$name"; \
		find "$$folder/" -maxdepth 1 -type f \( -iname 'licen[sc]e*' -o -iname 'copying*' -o -iname 'notice*' \) | sort | \
		while read -r file; do cat "$$file"; done; done

# $(call cross_build,PLATFORM,FOLDER)
cross_build = GOOS=$(word 1,$(subst -, ,$1)) GOARCH=$(word 2,$(subst -, ,$1)) CGO_ENABLED=0 go build -trimpath \
	-ldflags '-s -w -X parmod/internal/cli/command.Version=$(VERSION)' -o $2/ $(addprefix ./cmd/,$(TOOLS))

# The tools of this machine write the manuals for every platform.
define stage_release
	rm -rf $@ $(DIST)/$(release)-$*
	$(call cross_build,$*,$(DIST)/$(release)-$*/bin)
	@$(foreach tool,$(TOOLS),$(call write_manuals,bin/$(tool),$(DIST)/$(release)-$*/share);)
	@$(call copy_docs,$(DIST)/$(release)-$*)
	@$(notices) >$(DIST)/$(release)-$*/THIRD-PARTY-NOTICES.txt
endef

$(DIST)/$(release)-%.tar.gz: build
	$(stage_release)
	cd $(DIST) && tar -czf $(@F) $(release)-$* && rm -r $(release)-$*

$(DIST)/$(release)-%.zip: build
	$(stage_release)
	cd $(DIST) && zip -qr $(@F) $(release)-$* && rm -r $(release)-$*

wheel: $(addprefix wheel-,$(PLATFORMS))

wheel-%:
	rm -rf $(DIST)/$@
	$(call cross_build,$*,$(DIST)/$@/bin)
	@$(notices) >$(DIST)/$@/THIRD-PARTY-NOTICES.txt
	PARMOD_WHEEL_FILES="$$(cd $(DIST)/$@ && pwd)" PARMOD_WHEEL_PLATFORM=$* \
		$(PYTHON) -m pip wheel --quiet --no-deps --wheel-dir $(DIST) ./scripts/parmod-gym
	rm -r $(DIST)/$@
