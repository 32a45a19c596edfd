#!/usr/bin/env bash
# The steps of docs/tutorial.md that take more than one command.
set -euo pipefail
cd "$(dirname "$0")"

terraform_release=1.11.4
# Cloud Shell keeps only the home folder.
tools=$HOME/.local/bin
PATH=$tools:$PATH

fail() {
  echo "$*" >&2
  exit 1
}

# Some machines have a terraform command that only says how to install it.
has_terraform() {
  [[ $(terraform version 2>/dev/null || true) =~ Terraform\ v(1\.(9|[1-9][0-9])|[2-9])\. ]]
}

install_terraform() {
  local by_hand="Install Terraform 1.9 or later from https://developer.hashicorp.com/terraform/install."
  local platform answer
  case $(uname -sm) in
  "Linux x86_64") platform=linux_amd64 ;;
  "Linux aarch64") platform=linux_arm64 ;;
  *) fail "$by_hand" ;;
  esac
  read -r -p "Terraform 1.9 or later is missing. Install $terraform_release into $tools? [y/N] " answer || true
  [[ $answer == [Yy]* ]] || fail "$by_hand"

  local release=https://releases.hashicorp.com/terraform/$terraform_release
  local zip=terraform_${terraform_release}_$platform.zip
  downloads=$(mktemp -d)
  trap 'rm -rf "$downloads"' EXIT
  curl -fsSL -o "$downloads/$zip" "$release/$zip" || fail "The download failed. $by_hand"
  curl -fsSL -o "$downloads/sums" "$release/terraform_${terraform_release}_SHA256SUMS" || fail "The download failed. $by_hand"
  grep -Fxq "$(cd "$downloads" && sha256sum "$zip")" "$downloads/sums" ||
    fail "The download does not match the release's checksum, so nothing was installed. $by_hand"
  mkdir -p "$tools"
  unzip -oq "$downloads/$zip" terraform -d "$tools"
  hash -r
  has_terraform || fail "The installed Terraform does not run. $by_hand"
  echo "Installed Terraform $terraform_release. In each new terminal, run: export PATH=\"$tools:\$PATH\""
}

check_tools() {
  command -v gcloud >/dev/null || fail "gcloud is missing. Install it from https://cloud.google.com/sdk/docs/install, or use Cloud Shell."
  command -v curl >/dev/null || fail "curl is missing. Install it, or use Cloud Shell."
  has_terraform || install_terraform
  gcloud auth application-default print-access-token >/dev/null 2>&1 || fail "You are not signed in. Run: gcloud auth login --update-adc"
  echo "gcloud, curl and Terraform are there, and you are signed in."
}

# ask QUESTION PATTERN prints the first answer that fits. The patterns let nothing through that Terraform would evaluate.
ask() {
  local answer
  while read -r -p "$1: " answer; do
    answer=${answer%$'\r'}
    if [[ $answer =~ $2 ]]; then
      echo "$answer"
      return
    fi
    echo "That does not look like the example. Try again." >&2
  done
  fail "No answer was given, so nothing was changed."
}

# check_region PROJECT REGION comes before anything is made there, since the region cannot be changed later.
check_region() {
  local regions
  regions=$(gcloud scheduler locations list --project "$1" --format 'value(locationId)')
  grep -Fxq "$2" <<<"$regions" || fail "Cloud Scheduler is not in $2. Run this step again with one of these: ${regions//$'\n'/ }"
}

configure() {
  [[ ! -e terraform.tfvars ]] || fail "terraform.tfvars exists already. Edit it, or delete it to start again."
  local project region customer email account kind=user
  project=$(ask "Project id, such as my-project-123" '^[a-z][a-z0-9-]{4,28}[a-z0-9]$')
  region=$(ask "Region, such as europe-west1" '^[a-z]+-[a-z]+[0-9]+$')
  customer=$(ask "Workspace customer id, such as C01abc234" '^C[0-9A-Za-z]{5,}$')
  email=$(ask "Address for alerts, such as it@example.com" "^[A-Za-z0-9._+'-]+@[A-Za-z0-9.-]+\$")
  account=$(gcloud config get-value account)
  [[ $account != *.gserviceaccount.com ]] || kind=serviceAccount

  local bucket=$project-groupsnap-state
  gcloud services enable serviceusage.googleapis.com cloudresourcemanager.googleapis.com storage.googleapis.com \
    cloudscheduler.googleapis.com --project "$project"
  check_region "$project" "$region"
  gcloud storage buckets describe "gs://$bucket" --project "$project" >/dev/null 2>&1 ||
    gcloud storage buckets create "gs://$bucket" --project "$project" --location "$region" --uniform-bucket-level-access --public-access-prevention
  cat >backend.tf <<END
terraform {
  backend "gcs" {
    bucket = "$bucket"
  }
}
END
  cat >terraform.tfvars <<END
project_id   = "$project"
region       = "$region"
customer_id  = "$customer"
alert_emails = ["$email"]
operators    = ["$kind:$account"]
collect      = ["members", "settings", "domains", "activity"]
dashboard    = true
END
  echo "Wrote terraform.tfvars and backend.tf. Terraform keeps its state in gs://$bucket."
}

first_run() {
  local dataset archive filter line outcome folder message page
  dataset=$(terraform output -raw dataset)
  archive=$(terraform output -raw archive)
  filter="$(terraform output -raw run_log_filter) AND timestamp>=\"$(date -u +%Y-%m-%dT%H:%M:%SZ)\""
  eval "$(terraform output -raw run_now)"
  echo "Waiting for the run. It takes about a minute for each 2,000 groups."
  for attempt in $(seq 190); do
    sleep 10
    line=$(gcloud logging read "$filter" --project "${dataset%.*}" --limit 1 \
      --format 'value[separator="|"](jsonPayload.outcome,jsonPayload.folder,jsonPayload.message)')
    IFS='|' read -r outcome folder message <<<"$line"
    [[ -z $outcome ]] || break
    ((attempt % 6)) || echo "Still waiting. If you stop with Ctrl-C, the run goes on."
  done
  echo "${outcome:-no answer}: ${message:-the function logged no run in half an hour}"
  [[ -z $folder ]] || echo "Open groups.csv and members.csv at https://console.cloud.google.com/storage/browser/${archive#gs://}/$folder"
  case $outcome in
  complete | accepted)
    page=$(terraform output -raw dashboard_page_url 2>/dev/null || true)
    [[ $page != https://* ]] || echo "Open the dashboard at $page"
    return
    ;;
  paused) fail "The tenant needs more than one attempt. Scheduler goes on by itself." ;;
  esac
  echo "The function checks its set-up:"
  eval "$(terraform output -raw doctor)"
  fail "Mend what is marked FAIL, and run this step again. A new admin role can take some minutes to work."
}

case ${1:-} in
check) check_tools ;;
configure) configure ;;
run) first_run ;;
*) fail "Give one step: check, configure or run." ;;
esac
