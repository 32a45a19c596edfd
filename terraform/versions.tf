terraform {
  required_version = ">= 1.9"

  required_providers {
    google  = { source = "hashicorp/google", version = ">= 7.0, < 9.0" }
    archive = { source = "hashicorp/archive", version = ">= 2.4, < 3.0" }
    time    = { source = "hashicorp/time", version = ">= 0.11, < 1.0" }
  }
}
