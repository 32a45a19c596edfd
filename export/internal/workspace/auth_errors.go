package workspace

import (
	"fmt"
	"regexp"
	"strings"
)

// The token libraries report failures as text only, so the text is matched.
var (
	refusedStatus = regexp.MustCompile(`(?:status code|cannot fetch token:|returned) (4\d\d)|oauth2: "[a-z_]+"`)
	networkFault  = regexp.MustCompile(`(?:status code|cannot fetch token:|returned) (?:5\d\d|429)|Post "|Get "|EOF`)
)

const noCredentials = "no Google credentials were found. " +
	"Run `gcloud auth application-default login` and add --service-account, " +
	"or set GOOGLE_APPLICATION_CREDENTIALS to a key file. To try groupsnap with no account, run `groupsnap demo`"

// explainSignIn never quotes the token server's reply, which can hold secrets.
func explainSignIn(err error, opts Options, scope string) *failure {
	text := err.Error()
	has := func(word string) bool { return strings.Contains(text, word) }
	stop := func(message string) *failure { return &failure{kind: fatal, message: message} }
	impersonating := strings.HasPrefix(text, "impersonate: status code")
	// With --service-account, the caller's own token is fetched first, and that is no delegation.
	delegating := opts.Subject != "" && (impersonating || opts.ServiceAccount == "")
	unauthorized := has("unauthorized_client") || has("access_denied") || has("invalid_scope")
	switch {
	case has("internal_failure"), has("server_error"), has("temporarily_unavailable"):
		return &failure{kind: passing, message: "Google's token service is failing. Run again later"}
	case has("invalid_grant") && has("reasonable timeframe"):
		return stop("Google refused the time in the request for a token. Set this machine's clock right")
	case unauthorized && !delegating:
		return stop("Google does not let these credentials have the scope " + scope + ". If they are a person's, run " +
			"`gcloud auth application-default login` again and add --service-account; if they are a key file's, " +
			"check that its service account is enabled")
	case unauthorized:
		return stop("domain-wide delegation lacks a scope. " +
			"In the Admin console (Security > API controls > Domain-wide delegation), " +
			"add " + scope + " to the service account's client id")
	case has("invalid_grant") && delegating:
		return stop(fmt.Sprintf("Google will not sign in as %s. Check that --subject is an active admin of the tenant, "+
			"and that any key file is current", opts.Subject))
	case has("invalid_grant"), has("invalid_client"):
		return stop("the credentials have expired or were revoked. Run `gcloud auth application-default login` again, " +
			"or use a current key file")
	case has("SERVICE_DISABLED"):
		return stop("the IAM Credentials API is off. Run `gcloud services enable iamcredentials.googleapis.com`")
	case impersonating && (has("code 403") || has("code 404")):
		return stop(fmt.Sprintf("cannot act as %s. Check the address, "+
			"and grant the caller roles/iam.serviceAccountTokenCreator on that service account", opts.ServiceAccount))
	case has("GCE metadata") && has("not defined"): // a machine on Google Cloud with no service account
		return stop(noCredentials)
	case has("private key"):
		return stop("the key file's private key cannot be read. Create a new JSON key, and do not edit it")
	}
	status := refusedStatus.FindStringSubmatch(text)
	isRefused := status != nil && status[1] != "429"
	if isRefused || !networkFault.MatchString(text) {
		return stop("Google refused to issue a token for " + scope + ". Check the credentials, --service-account and --subject")
	}
	return &failure{kind: passing, message: "Google's token service did not answer. Check the network, and run again"}
}
