mock_provider "archive" {}
mock_provider "time" {}
mock_provider "google" {}

variables {
  project_id  = "my-project"
  region      = "europe-west1"
  customer_id = "C01abc234"
}

override_resource {
  target = google_service_account.runtime
  values = {
    email     = "groupsnap@my-project.iam.gserviceaccount.com"
    member    = "serviceAccount:groupsnap@my-project.iam.gserviceaccount.com"
    name      = "projects/my-project/serviceAccounts/groupsnap@my-project.iam.gserviceaccount.com"
    unique_id = "1234567890"
  }
}

override_resource {
  target = google_service_account.build
  values = {
    email     = "groupsnap-build@my-project.iam.gserviceaccount.com"
    member    = "serviceAccount:groupsnap-build@my-project.iam.gserviceaccount.com"
    name      = "projects/my-project/serviceAccounts/groupsnap-build@my-project.iam.gserviceaccount.com"
    unique_id = "1234567890"
  }
}

override_resource {
  target = google_service_account.invoker
  values = {
    email     = "groupsnap-invoker@my-project.iam.gserviceaccount.com"
    member    = "serviceAccount:groupsnap-invoker@my-project.iam.gserviceaccount.com"
    name      = "projects/my-project/serviceAccounts/groupsnap-invoker@my-project.iam.gserviceaccount.com"
    unique_id = "1234567890"
  }
}

run "nothing_unasked" {
  assert {
    condition     = length(google_cloud_scheduler_job.watch) + length(google_logging_metric.regular_snapshots) + length(google_secret_manager_secret_iam_member.webhook) + length(google_project_iam_member.runtime_uses_apis) + length(google_cloudfunctions2_function.export.service_config[0].secret_environment_variables) == 0
    error_message = "An option that is off must create and grant nothing."
  }
  assert {
    condition     = length(setintersection(keys(google_project_service.api), ["cloudasset", "cloudidentity", "secretmanager"])) == 0 && output.iam_step == null && output.reports_url == null
    error_message = "An option that is off must need no API and no step."
  }
}

run "watch" {
  variables {
    watch_schedule = "*/5 * * * *"
    policy_file    = "tests/policy.yaml"
  }
  assert {
    condition     = endswith(google_monitoring_alert_policy.log["unrecorded"].conditions[0].condition_matched_log[0].filter, "\"sensitive_unrecorded\"")
    error_message = "A change that only a look saw must alert."
  }
  assert {
    condition     = endswith(google_monitoring_alert_policy.log["unread"].conditions[0].condition_matched_log[0].filter, " AND jsonPayload.alert=true AND jsonPayload.event=\"look_unread\"")
    error_message = "A group that looks cannot read must alert, but not at every look."
  }
  assert {
    condition     = endswith(google_cloud_scheduler_job.watch[0].http_target[0].uri, "?if_changed=1") && google_cloud_scheduler_job.watch[0].http_target[0].oidc_token[0].audience == google_cloudfunctions2_function.export.service_config[0].uri
    error_message = "The job must ask for a look, with a token for the bare URL."
  }
  assert {
    condition     = length(google_cloud_scheduler_job.watch[0].retry_config) == 0 && google_cloudfunctions2_function.export.service_config[0].max_instance_request_concurrency > 2
    error_message = "Looks must not pile up."
  }
  assert {
    condition     = strcontains(google_monitoring_alert_policy.stale[0].conditions[0].condition_prometheus_query_language[0].query, "user_groupsnap_regular_snapshots") && !strcontains(google_monitoring_alert_policy.stale[0].conditions[0].condition_prometheus_query_language[0].query, "request_count") && strcontains(google_logging_metric.regular_snapshots[0].filter, "NOT jsonPayload.if_changed=true")
    error_message = "Looks must not hide a missed run."
  }
}

run "webhook_and_reports" {
  variables {
    notify_secret = "groupsnap-webhook"
    reports       = "monthly"
  }
  assert {
    condition     = google_cloudfunctions2_function.export.service_config[0].secret_environment_variables[0].key == "GROUPSNAP_NOTIFY" && google_secret_manager_secret_iam_member.webhook[0].secret_id == "groupsnap-webhook" && contains(keys(google_project_service.api), "secretmanager")
    error_message = "The function must get the URL from the one secret."
  }
  assert {
    condition     = google_cloudfunctions2_function.export.service_config[0].environment_variables.GROUPSNAP_REPORTS == "monthly" && google_cloudfunctions2_function.export.service_config[0].environment_variables.GOMEMLIMIT == "800MiB" && endswith(output.reports_url, "/my-project-groupsnap-archive/reports")
    error_message = "Reports need their setting, a memory limit and a link."
  }
  assert {
    condition     = contains(keys(google_monitoring_alert_policy.log), "undelivered")
    error_message = "A message that cannot be sent must alert."
  }
}

run "a_policy_without_looks" {
  variables {
    policy_file = "tests/policy.yaml"
  }
  assert {
    condition     = endswith(google_monitoring_alert_policy.log["unmatched"].conditions[0].condition_matched_log[0].filter, " AND jsonPayload.event=\"policy_unmatched\"")
    error_message = "A line of the policy that matches nothing must alert."
  }
  assert {
    condition     = endswith(google_monitoring_alert_policy.log["unchecked"].conditions[0].condition_matched_log[0].filter, " AND jsonPayload.event=\"duties_unchecked\"")
    error_message = "Duties that could not be checked must alert, since a complete snapshot can lack what they need."
  }
  assert {
    condition     = !contains(keys(google_monitoring_alert_policy.log), "unread")
    error_message = "Without looks there must be no alert about them."
  }
}

run "people_and_grants" {
  variables {
    collect   = ["members", "users", "labels", "roles", "iam"]
    iam_scope = "folders/123"
    subject   = "admin@example.com"
  }
  assert {
    condition     = alltrue([for text in ["user.readonly", "cloud-identity.groups.readonly", "rolemanagement.readonly", "Users > Read", "listing admin roles"] : strcontains(output.admin_console_step, text)])
    error_message = "The step must give each scope and privilege."
  }
  assert {
    condition     = length(setintersection(keys(google_project_service.api), ["cloudasset", "cloudidentity"])) == 2 && google_cloudfunctions2_function.export.service_config[0].environment_variables.GROUPSNAP_IAM_SCOPE == "folders/123"
    error_message = "The APIs must be on, and the scope set."
  }
  assert {
    condition     = startswith(output.iam_step, "gcloud resource-manager folders add-iam-policy-binding 123 --member ${google_service_account.runtime.member} --role roles/cloudasset.viewer")
    error_message = "The step must grant the role on the scope."
  }
}

run "no_dashboard_unasked" {
  command = plan
  assert {
    condition     = length(google_storage_bucket.dashboard) == 0 && output.dashboard_page_url == null && local.settings.GROUPSNAP_DASHBOARD == null
    error_message = "The dashboard must be off by default."
  }
}

run "dashboard" {
  command = plan
  variables {
    dashboard = true
    readers   = ["group:audit@example.com"]
  }
  assert {
    condition     = output.dashboard_page_url == "https://storage.cloud.google.com/my-project-groupsnap-dashboard/index.html" && local.settings.GROUPSNAP_DASHBOARD == "gs://my-project-groupsnap-dashboard"
    error_message = "The link must lead to where the function writes."
  }
  assert {
    condition     = google_storage_bucket.dashboard[0].public_access_prevention == "enforced" && length(google_storage_bucket_iam_binding.dashboard_no_project_viewers) == 2
    error_message = "The page must be private."
  }
  assert {
    condition     = google_storage_bucket_iam_member.dashboard_reader["group:audit@example.com"].role == "roles/storage.objectViewer" && google_storage_bucket_iam_member.dashboard_runtime[0].bucket == "my-project-groupsnap-dashboard"
    error_message = "Readers may read the page, and the function may replace files in that bucket alone."
  }
}
