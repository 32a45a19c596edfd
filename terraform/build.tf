locals {
  checkout = "${path.module}/.."
  # Only what function-files.txt allows is uploaded, never a key or a state file that lies in the checkout.
  source_files = sort([
    for name in flatten([for pattern in regexall("\\S+", file("${path.module}/function-files.txt")) : tolist(fileset(local.checkout, pattern))]) :
    name if !endswith(name, "_test.go")
  ])
  source_hash = sha256(join("", [for name in local.source_files : filesha256("${local.checkout}/${name}")]))
  zip_contents = merge(
    { for name in local.source_files : name => file("${local.checkout}/${name}") },
    var.policy_file == null ? {} : { "policy.yaml" = file(var.policy_file) },
  )
}

data "archive_file" "source" {
  type        = "zip"
  output_path = "${path.root}/.build/${var.name}.zip"
  # The builder writes to go.mod.
  output_file_mode = "0644"

  dynamic "source" {
    for_each = local.zip_contents
    content {
      filename = source.key
      content  = source.value
    }
  }
}

resource "google_storage_bucket" "source" {
  project                     = var.project_id
  name                        = "${var.project_id}-${var.name}-source"
  location                    = var.region
  uniform_bucket_level_access = true
  public_access_prevention    = "enforced"
  force_destroy               = true
  depends_on                  = [google_project_service.api]
}

resource "google_storage_bucket_object" "source" {
  bucket = google_storage_bucket.source.name
  # Only a new name makes Google deploy new code.
  name   = "function-${data.archive_file.source.output_sha256}.zip"
  source = data.archive_file.source.output_path
}

resource "google_artifact_registry_repository" "images" {
  project       = var.project_id
  location      = var.region
  repository_id = var.name
  format        = "DOCKER"

  # Each upgrade leaves an image. Keeping wins over deleting, so the one in use stays however old it is.
  cleanup_policy_dry_run = false
  cleanup_policies {
    id     = "delete-old"
    action = "DELETE"
    condition {
      older_than = "${30 * 86400}s"
    }
  }
  cleanup_policies {
    id     = "keep-newest"
    action = "KEEP"
    most_recent_versions {
      keep_count = 3
    }
  }

  depends_on = [google_project_service.api]
}

resource "google_artifact_registry_repository_iam_member" "build" {
  project    = var.project_id
  location   = var.region
  repository = google_artifact_registry_repository.images.name
  role       = "roles/artifactregistry.writer"
  member     = local.accounts.build_member
}

resource "google_project_iam_member" "build_logs" {
  project = var.project_id
  role    = "roles/logging.logWriter"
  member  = local.accounts.build_member
}

# Google copies the source to a bucket of its own, which does not exist yet. The condition keeps the archive out of reach.
resource "google_project_iam_member" "build_source" {
  project = var.project_id
  role    = "roles/storage.objectViewer"
  member  = local.accounts.build_member

  condition {
    title = "${var.name}-function-source"
    expression = join(" || ", [
      for prefix in ["gcf-v2-sources-", "gcf-v2-uploads-", "run-sources-", "${google_storage_bucket.source.name}/"] :
      "resource.name.startsWith(\"projects/_/buckets/${prefix}\")"
    ])
  }
}

# New grants take a while to reach the builder.
resource "time_sleep" "grants" {
  create_duration = "90s"
  depends_on = [
    google_artifact_registry_repository_iam_member.build,
    google_project_iam_member.build_logs,
    google_project_iam_member.build_source,
  ]
}
