package export

import "runtime/debug"

const modulePath = "github.com/groupsnap/groupsnap"

// version is stamped in by `make dist` and by the Terraform module.
var version string

// Version is the version of groupsnap, as written into manifests.
func Version() string {
	if version != "" {
		return version
	}
	if build, ok := debug.ReadBuildInfo(); ok {
		for _, module := range append(build.Deps, &build.Main) {
			if module.Path == modulePath && module.Replace == nil && module.Version != "" && module.Version != "(devel)" {
				return module.Version
			}
		}
	}
	return "dev"
}
