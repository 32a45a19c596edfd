mock_provider "archive" {}
mock_provider "time" {}
mock_provider "google" {}

variables {
  project_id  = "my-project"
  region      = "europe-west1"
  customer_id = "C01abc234"
}

run "hourly" {
  command = plan
  variables { schedule = "0 * * * *" }
  assert {
    condition     = strcontains(google_monitoring_alert_policy.stale[0].conditions[0].condition_prometheus_query_language[0].query, "[25h]")
    error_message = "The alert must wait 25 hours."
  }
}

run "working_days" {
  command = plan
  variables { schedule = "0 2 * * mon-FRI" }
  assert {
    condition     = strcontains(google_monitoring_alert_policy.stale[0].conditions[0].condition_prometheus_query_language[0].query, "[76h]")
    error_message = "The alert must wait 76 hours."
  }
}

run "two_days_a_week" {
  command = plan
  variables { schedule = "0 2 * * 3,7" }
  assert {
    condition     = strcontains(google_monitoring_alert_policy.stale[0].conditions[0].condition_prometheus_query_language[0].query, "[100h]")
    error_message = "The alert must wait 100 hours."
  }
}

run "monthly" {
  command = plan
  variables { schedule = "0 2 1 * *" }
  assert {
    condition     = strcontains(google_monitoring_alert_policy.stale[0].conditions[0].condition_prometheus_query_language[0].query, "[748h]")
    error_message = "The alert must wait 748 hours."
  }
  assert {
    condition     = google_monitoring_alert_policy.stale[0].conditions[0].condition_prometheus_query_language[0].evaluation_interval == "7200s"
    error_message = "Past 16 days, Google evaluates an alert every two hours at most."
  }
}

run "every_other_day" {
  command = plan
  variables { schedule = "0 2 */2 * *" }
  assert {
    condition     = length(google_monitoring_alert_policy.stale) == 0 && startswith(output.stale_alert, "There is none")
    error_message = "The alert must be left out, and the output must say so."
  }
}

run "quarterly" {
  command = plan
  variables { schedule = "0 2 1 1,4,7,10 *" }
  assert {
    condition     = length(google_monitoring_alert_policy.stale) == 0 && startswith(output.stale_alert, "There is none")
    error_message = "The alert must be left out, and the output must say so."
  }
}

run "on_the_31st" {
  command = plan
  variables { schedule = "0 2 31 * *" }
  assert {
    condition     = length(google_monitoring_alert_policy.stale) == 0 && startswith(output.stale_alert, "There is none")
    error_message = "The alert must be left out, and the output must say so."
  }
}

run "weekday_steps" {
  command = plan
  variables { schedule = "0 2 * * */2" }
  assert {
    condition     = length(google_monitoring_alert_policy.stale) == 0 && startswith(output.stale_alert, "There is none")
    error_message = "The alert must be left out, and the output must say so."
  }
}

run "age_given" {
  command = plan
  variables {
    schedule               = "0 2 */2 * *"
    max_snapshot_age_hours = 52
  }
  assert {
    condition     = strcontains(google_monitoring_alert_policy.stale[0].conditions[0].condition_prometheus_query_language[0].query, "[52h]")
    error_message = "The alert must wait 52 hours."
  }
}

run "switched_off" {
  command = plan
  variables { stale_alert = false }
  assert {
    condition     = length(google_monitoring_alert_policy.stale) == 0 && startswith(output.stale_alert, "There is none")
    error_message = "The alert must be left out, and the output must say so."
  }
}

run "looks_and_a_long_gap" {
  command = plan
  variables {
    schedule       = "0 2 * * 1"
    watch_schedule = "*/5 * * * *"
    policy_file    = "tests/policy.yaml"
  }
  assert {
    condition     = length(google_monitoring_alert_policy.stale) == 0 && strcontains(output.stale_alert, "only 25 hours")
    error_message = "An alert that would fire between two good runs must be left out, and the output must say so."
  }
}
