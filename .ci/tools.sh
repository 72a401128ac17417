# Sourced by .ci/run. Installs whatever the checks need and the machine lacks, and puts it on PATH.
# System packages come from apt; everything else goes into one cache folder.

tools="${RINGSWEEP_TOOLS:-${XDG_CACHE_HOME:-$HOME/.cache}/ringsweep/tools}"
mkdir -p "$tools/bin"
export PATH="$tools/bin:$PATH"

export DOTNET_CLI_TELEMETRY_OPTOUT=1 AZURE_CORE_COLLECT_TELEMETRY=0 AZURE_DEV_COLLECT_TELEMETRY=no
export FUNCTIONS_CORE_TOOLS_TELEMETRY_OPTOUT=1 PIP_DISABLE_PIP_VERSION_CHECK=1
export npm_config_audit=false npm_config_fund=false npm_config_update_notifier=false

has() { command -v "$1" >/dev/null; }

die() {
  echo "$*" >&2
  exit 1
}

install_system_packages() {
  local missing=()
  if ! has java; then missing+=(openjdk-17-jdk-headless); fi
  if ! has mvn; then missing+=(maven); fi
  if ! has openssl; then missing+=(openssl); fi
  if ! has chromium && ! has chromium-browser && ! has google-chrome; then missing+=(chromium); fi
  if ! python3 -c 'import ensurepip' 2>/dev/null; then missing+=(python3-venv); fi
  if ((${#missing[@]} == 0)); then return; fi
  if ! has apt-get || ((EUID != 0)); then
    die "Install these, or their equivalents, and run this again: ${missing[*]}"
  fi
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

install_bicep() {
  if has bicep; then return; fi
  has micromamba || die 'Install the Bicep CLI, or micromamba to fetch it with, and run this again.'
  micromamba create -y -q -p "$tools/bicep" -c conda-forge --override-channels bicep
  # The package is built for an older .NET than the one that it is installed with.
  cat >"$tools/bin/bicep" <<WRAPPER
#!/bin/sh
export DOTNET_ROOT="$tools/bicep/lib/dotnet" DOTNET_ROLL_FORWARD=Major DOTNET_CLI_TELEMETRY_OPTOUT=1
export CONDA_PREFIX="$tools/bicep" PATH="$tools/bicep/bin:$tools/bicep/lib/dotnet:\$PATH"
exec "$tools/bicep/bin/bicep" "\$@"
WRAPPER
  chmod +x "$tools/bin/bicep"
}

install_cqlsh() {
  if [[ ! -x $tools/cqlsh/bin/cqlsh ]]; then
    python3 -m venv "$tools/cqlsh"
    "$tools/cqlsh/bin/pip" install -q cqlsh==6.2.2
  fi
  export PATH="$tools/cqlsh/bin:$PATH"
}

# Node 22 is what Azure runs. It goes on PATH only where the machine has no Node of its own.
node22="$tools/node22/bin"
install_node22() {
  if [[ ! -x $node22/node ]]; then
    if has micromamba; then
      micromamba create -y -q -p "$tools/node22" -c conda-forge --override-channels 'nodejs=22'
    else
      npm install --global --prefix "$tools/node22" node@22
    fi
  fi
  if ! has node; then export PATH="$node22:$PATH"; fi
}

install_system_packages
install_cqlsh
install_bicep
install_node22
