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

override_resource {
  target = google_storage_bucket_object.source
  values = { generation = 42 }
}

run "least_privilege" {
  variables {
    readers = ["group:audit@example.com", "user:ana@example.com"]
  }
  assert {
    condition = [for grant in concat(values(google_storage_bucket_iam_member.runtime), values(google_storage_bucket_iam_member.reader)) : "${grant.role} ${grant.member}"] == [
      "roles/storage.objectCreator ${google_service_account.runtime.member}",
      "roles/storage.objectViewer ${google_service_account.runtime.member}",
      "roles/storage.objectViewer group:audit@example.com",
      "roles/storage.objectViewer user:ana@example.com",
    ]
    error_message = "The function may only create and read files, and readers only read them."
  }
  assert {
    condition     = length(google_storage_bucket_iam_binding.no_project_viewers["legacyObjectReader"].members) == 0
    error_message = "The project's viewers must not read the archive."
  }
  assert {
    condition = toset([for a in google_bigquery_dataset.history.access : "${a.role} ${coalesce(a.special_group, a.group_by_email, a.user_by_email)}"]) == toset([
      "OWNER projectOwners", "WRITER ${google_service_account.runtime.email}", "READER audit@example.com", "READER ana@example.com",
    ])
    error_message = "Only owners, the function and readers may reach the dataset."
  }
  assert {
    condition     = google_project_iam_member.runtime_jobs.role == "roles/bigquery.jobUser" && google_project_iam_member.runtime_jobs.member == google_service_account.runtime.member
    error_message = "In the project the function may only run jobs."
  }
  assert {
    condition     = google_project_iam_custom_role.job_reader.permissions == toset(["bigquery.jobs.get"]) && google_project_iam_member.runtime_reads_jobs.role == google_project_iam_custom_role.job_reader.name && google_project_iam_member.runtime_reads_jobs.member == google_service_account.runtime.member
    error_message = "The function must be able to read another account's load job."
  }
  assert {
    condition     = google_service_account_iam_member.self.member == google_service_account.runtime.member && google_service_account_iam_member.self.service_account_id == google_service_account.runtime.name
    error_message = "The function may impersonate itself only."
  }
  assert {
    condition     = google_cloud_run_service_iam_member.invoker.role == "roles/run.invoker" && google_cloud_run_service_iam_member.invoker.member == google_service_account.invoker.member
    error_message = "Only the invoker may call the function."
  }
  assert {
    condition     = google_cloud_scheduler_job.export.http_target[0].oidc_token[0].service_account_email == google_service_account.invoker.email
    error_message = "Scheduler must sign in as the invoker."
  }
  assert {
    condition     = google_cloudfunctions2_function.export.build_config[0].service_account == google_service_account.build.name && google_cloudfunctions2_function.export.service_config[0].service_account_email == google_service_account.runtime.email
    error_message = "No default account may be used."
  }
  assert {
    condition     = alltrue([for m in regexall("buckets/([^\"]*)", google_project_iam_member.build_source.condition[0].expression) : !startswith("${google_storage_bucket.archive.name}/", m[0])])
    error_message = "The builder must not be able to read the archive."
  }
  assert {
    condition     = google_storage_bucket.archive.public_access_prevention == "enforced" && google_storage_bucket.archive.uniform_bucket_level_access
    error_message = "The archive must be private."
  }
}

run "defaults" {
  assert {
    condition     = google_cloud_scheduler_job.export.attempt_deadline == "1800s" && google_cloudfunctions2_function.export.service_config[0].timeout_seconds == 1800
    error_message = "Scheduler must wait as long as the function may run."
  }
  assert {
    condition     = google_cloud_scheduler_job.export.retry_config[0].retry_count == 5 && 6 * 1800 + 5 * tonumber(trimsuffix(google_cloud_scheduler_job.export.retry_config[0].max_backoff_duration, "s")) < 4 * 3600
    error_message = "Every retry must come while saved work is still kept."
  }
  assert {
    condition = google_cloudfunctions2_function.export.service_config[0].environment_variables == tomap({
      GOMEMLIMIT                  = "800MiB"
      GROUPSNAP_ARCHIVE           = "gs://my-project-groupsnap-archive"
      GROUPSNAP_BIGQUERY          = "my-project.groupsnap"
      GROUPSNAP_BIGQUERY_LOCATION = "europe-west1"
      GROUPSNAP_COLLECT           = "members"
      GROUPSNAP_CUSTOMER          = "C01abc234"
      GROUPSNAP_RATE              = "2400"
      GROUPSNAP_SERVICE_ACCOUNT   = "groupsnap@my-project.iam.gserviceaccount.com"
      GROUPSNAP_TIMEOUT           = "1680s"
    })
    error_message = "The function's settings are not the defaults."
  }
  assert {
    condition     = !google_storage_bucket.archive.force_destroy && !google_bigquery_dataset.history.delete_contents_on_destroy
    error_message = "destroy must not delete history."
  }
  assert {
    condition     = contains(local.source_files, "function.go") && contains(local.source_files, "schema/views/run_health.sql") && !anytrue([for f in local.source_files : can(regex("_test|sandbox|cloudtest|^cmd/|^terraform/", f))])
    error_message = "The zip must hold the function and nothing else."
  }
  assert {
    condition     = strcontains(google_storage_bucket_object.source.name, data.archive_file.source.output_sha256)
    error_message = "New code must get a new object name."
  }
  assert {
    condition     = strcontains(google_monitoring_alert_policy.stale[0].conditions[0].condition_prometheus_query_language[0].query, "[25h]") && strcontains(google_monitoring_alert_policy.stale[0].conditions[0].condition_prometheus_query_language[0].query, "or vector(0)")
    error_message = "A daily job that stops, or never ran, must alert."
  }
  assert {
    condition     = keys(google_monitoring_alert_policy.log) == ["failed", "incomplete", "outdated", "sensitive", "unreachable"] && alltrue([for p in google_monitoring_alert_policy.log : length(p.alert_strategy[0].notification_rate_limit) == 1])
    error_message = "Each log alert needs a rate limit."
  }
  assert {
    condition     = strcontains(output.admin_console_step, "groupsnap@my-project.iam.gserviceaccount.com") && strcontains(output.admin_console_step, "Groups Reader") && !strcontains(output.admin_console_step, "Reports")
    error_message = "The step must name the account and only the role that it needs."
  }
}

run "alerts" {
  assert {
    condition = alltrue([
      for part in ["(httpRequest.status=503 AND textPayload:*)", "out_of_attempts", "terminated", "httpRequest.status!=503"] :
      strcontains(google_monitoring_alert_policy.log["failed"].conditions[0].condition_matched_log[0].filter, part)
    ])
    error_message = "A dead instance and a paused last attempt must alert, and another pause must not."
  }
  assert {
    condition = alltrue([
      for part in ["cloud_scheduler_job", "\"${google_cloud_scheduler_job.export.name}\"", "401", "403", "404"] :
      strcontains(google_monitoring_alert_policy.log["unreachable"].conditions[0].condition_matched_log[0].filter, part)
    ])
    error_message = "A call that never reaches the function must alert."
  }
  assert {
    condition     = endswith(google_monitoring_alert_policy.log["sensitive"].conditions[0].condition_matched_log[0].filter, "\"sensitive_snapshot\"")
    error_message = "A snapshot must give one alert, however many sensitive groups changed."
  }
}

run "upgrade_sends_the_new_zip" {
  assert {
    condition     = google_cloudfunctions2_function.export.build_config[0].source[0].storage_source[0].generation == 42
    error_message = "The function must name the zip's generation."
  }
}

run "region_cannot_change" {
  command = plan
  variables {
    region = "us-central1"
  }
  expect_failures = [google_storage_bucket.archive]
}

run "name_cannot_change" {
  command = plan
  variables {
    name = "groupsnap-two"
  }
  expect_failures = [google_storage_bucket.archive]
}

run "project_cannot_change" {
  command = plan
  variables {
    project_id = "other-project"
  }
  expect_failures = [google_storage_bucket.archive]
}

run "old_images_are_deleted" {
  command = plan
  assert {
    condition     = toset(google_artifact_registry_repository.images.cleanup_policies[*].action) == toset(["DELETE", "KEEP"])
    error_message = "Old images must go, and the newest must stay."
  }
}

run "sharing" {
  variables {
    authorized_datasets = ["other-project.reviews"]
  }
  assert {
    condition     = [for shared in flatten(google_bigquery_dataset.history.access[*].dataset) : "${shared.dataset[0].project_id}.${shared.dataset[0].dataset_id}"] == ["other-project.reviews"]
    error_message = "An apply must keep the authorized dataset."
  }
}

run "every_option" {
  variables {
    collect        = ["members", "settings", "domains", "activity"]
    subject        = "o'neal@example.com"
    policy_file    = "tests/policy.yaml"
    schedule       = "0 6 * * MON"
    retention_days = 365
    lock_retention = true
    alert_emails   = ["it@example.com"]
  }
  assert {
    condition     = alltrue([for text in ["1234567890", "group.readonly", "apps.groups.settings", "domain.readonly", "reports.audit.readonly", "Reports"] : strcontains(output.admin_console_step, text)])
    error_message = "The step must give the client id, each scope and each privilege."
  }
  assert {
    condition     = contains(keys(google_project_service.api), "groupssettings")
    error_message = "The Settings API must be on."
  }
  assert {
    condition     = contains(keys(local.zip_contents), google_cloudfunctions2_function.export.service_config[0].environment_variables.GROUPSNAP_POLICY)
    error_message = "The policy must be in the zip under the name that the function is given."
  }
  assert {
    condition     = tonumber(google_storage_bucket.archive.retention_policy[0].retention_period) == 31536000 && google_storage_bucket.archive.retention_policy[0].is_locked
    error_message = "The retention period must be a locked year."
  }
  assert {
    condition     = strcontains(google_monitoring_alert_policy.stale[0].conditions[0].condition_prometheus_query_language[0].query, "[172h]") && length(google_monitoring_alert_policy.stale[0].notification_channels) == 1
    error_message = "A weekly job must alert after a week."
  }
  assert {
    condition     = strcontains(output.shell_settings, "GROUPSNAP_SUBJECT='o'\\''neal@example.com'")
    error_message = "An address must stay text in a shell."
  }
}

run "groups_only" {
  variables {
    collect = []
  }
  assert {
    condition     = google_cloudfunctions2_function.export.service_config[0].environment_variables.GROUPSNAP_COLLECT == "none"
    error_message = "An empty variable would mean the default, members."
  }
}
