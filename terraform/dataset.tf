# The program owns the tables and views: Terraform would recreate a table on many schema edits.
resource "google_bigquery_dataset" "history" {
  project                    = var.project_id
  dataset_id                 = replace(var.name, "-", "_")
  location                   = var.region
  description                = "History of Google Workspace groups, kept by groupsnap."
  delete_contents_on_destroy = var.delete_history_on_destroy

  # Listing access here leaves out the default, under which every viewer of the project could read it.
  access {
    role          = "OWNER"
    special_group = "projectOwners"
  }

  access {
    role          = "WRITER"
    user_by_email = local.accounts.runtime_email
  }

  dynamic "access" {
    for_each = [for reader in var.readers : split(":", reader)]
    content {
      role           = "READER"
      group_by_email = access.value[0] == "group" ? access.value[1] : null
      user_by_email  = access.value[0] == "group" ? null : access.value[1]
    }
  }

  # An apply removes any access that is not listed here.
  dynamic "access" {
    for_each = [for name in var.authorized_datasets : split(".", name)]
    content {
      dataset {
        target_types = ["VIEWS"]
        dataset {
          project_id = access.value[0]
          dataset_id = access.value[1]
        }
      }
    }
  }

  depends_on = [google_project_service.api]
}
