mock_provider "archive" {}
mock_provider "time" {}
mock_provider "google" {}

variables {
  project_id  = "my-project"
  region      = "europe-west1"
  customer_id = "C01abc234"
}

run "bad_project_id" {
  command = plan
  variables { project_id = "My Project" }
  expect_failures = [var.project_id]
}

run "bad_region" {
  command = plan
  variables { region = "EU" }
  expect_failures = [var.region]
}

run "bad_customer_id" {
  command = plan
  variables { customer_id = "my_customer" }
  expect_failures = [var.customer_id]
}

run "bad_name" {
  command = plan
  variables { name = "x" }
  expect_failures = [var.name]
}

run "bad_schedule" {
  command = plan
  variables { schedule = "daily" }
  expect_failures = [var.schedule]
}

run "bad_time_zone" {
  command = plan
  variables { time_zone = "+02:00" }
  expect_failures = [var.time_zone]
}

run "bad_collect" {
  command = plan
  variables { collect = ["member"] }
  expect_failures = [var.collect]
}

run "bad_domain" {
  command = plan
  variables { domain = "@example.com" }
  expect_failures = [var.domain]
}

run "bad_internal_domains" {
  command = plan
  variables { internal_domains = ["a.example,b.example"] }
  expect_failures = [var.internal_domains]
}

run "bad_subject" {
  command = plan
  variables { subject = "admin" }
  expect_failures = [var.subject]
}

run "bad_policy_file" {
  command = plan
  variables { policy_file = "missing.yaml" }
  expect_failures = [var.policy_file]
}

run "bad_rate" {
  command = plan
  variables { rate = 0 }
  expect_failures = [var.rate]
}

run "bad_retention_days" {
  command = plan
  variables { retention_days = -1 }
  expect_failures = [var.retention_days]
}

run "bad_lock_retention" {
  command = plan
  variables { lock_retention = true }
  expect_failures = [var.lock_retention]
}

run "bad_readers" {
  command = plan
  variables { readers = ["allUsers"] }
  expect_failures = [var.readers]
}

run "bad_operators" {
  command = plan
  variables { operators = ["ana@example.com"] }
  expect_failures = [var.operators]
}

run "bad_alert_emails" {
  command = plan
  variables { alert_emails = ["user:it@example.com"] }
  expect_failures = [var.alert_emails]
}

run "bad_max_snapshot_age_hours" {
  command = plan
  variables { max_snapshot_age_hours = 0.5 }
  expect_failures = [var.max_snapshot_age_hours]
}

run "bad_memory" {
  command = plan
  variables { memory = "128Mi" }
  expect_failures = [var.memory]
}

run "bad_runtime" {
  command = plan
  variables { runtime = "go125" }
  expect_failures = [var.runtime]
}

run "delete_under_retention" {
  command = plan
  variables {
    delete_history_on_destroy = true
    retention_days            = 30
  }
  expect_failures = [var.delete_history_on_destroy]
}

run "bad_authorized_datasets" {
  command = plan
  variables { authorized_datasets = ["reviews"] }
  expect_failures = [var.authorized_datasets]
}

run "iam_without_scope" {
  command = plan
  variables { collect = ["iam"] }
  expect_failures = [var.iam_scope]
}

run "watch_without_policy" {
  command = plan
  variables { watch_schedule = "*/5 * * * *" }
  expect_failures = [var.watch_schedule]
}

run "url_for_a_secret" {
  command = plan
  variables { notify_secret = "https://example.com/hook" }
  expect_failures = [var.notify_secret]
}

run "bad_notify_format" {
  command = plan
  variables { notify_format = "teams" }
  expect_failures = [var.notify_format]
}

run "bad_reports" {
  command = plan
  variables { reports = "weekly" }
  expect_failures = [var.reports]
}
