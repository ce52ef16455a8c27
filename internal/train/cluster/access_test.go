//go:build cluster && unix

package cluster_test

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nkeys"

	"parmod/internal/compute/kernel"
	"parmod/internal/train/cluster"
)

const secret = "sesame-4711"

func brief(t *testing.T) training { return newTraining(t, "task01", 6, ppo+"--steps 1000") }

func TestRefusals(t *testing.T) {
	t.Parallel()
	tr := brief(t)
	for name, c := range map[string]struct {
		settings, message string
		prepare           func(*server)
	}{
		"no server":    {"", "cannot reach a NATS server at nats://127.0.0.1", (*server).kill},
		"no JetStream": {"", "JetStream is switched off", nil},
		"no worker":    {jetStream, "no worker joined within 3s\n.*parmod-train worker --cluster nats://", nil},
		"no memory":    {"jetstream { max_memory_store: 1 }", "cannot keep the run on", nil},
		"other version": {jetStream, "no worker joined .* the worker is version 9.9.9, and the coordinator", func(s *server) {
			connection := must(cluster.Connect(context.Background(), cluster.Access{URL: s.url}, func(string, ...any) {}))
			done := make(chan struct{})
			go func() {
				defer close(done)
				_ = cluster.Serve(s.t.Context(), connection, cluster.WorkerOptions{Release: "9.9.9", Cores: 1}) // it ends with the test
			}()
			s.t.Cleanup(func() { <-done; connection.Close() })
		}},
		"other kernels": {jetStream, "no worker joined .* the worker has the portable kernels", func(s *server) {
			if kernel.Name() == "portable" {
				s.t.Skip("this machine has no other kernels")
			}
			start(s.t, "PARMOD_KERNELS=portable", "parmod-train", "worker", "--cluster", s.url).says("waiting")
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, folder := newServer(t, c.settings), filepath.Join(t.TempDir(), "run")
			if c.prepare != nil {
				c.prepare(s)
			}
			tr.start(t, folder, "--cluster", s.url, "--cluster-wait", "3s").exits(1).says(c.message)
			if _, err := os.Stat(folder); err == nil {
				t.Error("a run that never began left a folder")
			}
		})
	}
}

func TestServersAsOthersSetThemUp(t *testing.T) {
	t.Parallel()
	tr := brief(t)
	cert, key := newCertificate(t)
	account := func(server, limits string) string {
		return fmt.Sprintf("max_payload: 4KB\njetstream {%s}\nno_auth_user: u\n", server) +
			fmt.Sprintf("accounts { A { jetstream { max_bytes_required: true, %s }, users [{user: u, password: p}] } }", limits)
	}
	handshakeFirst := func(timeout float64) string {
		return jetStream + fmt.Sprintf("tls { cert_file: %q, key_file: %q, handshake_first: true, timeout: %v }", cert, key, timeout)
	}
	for name, c := range map[string]struct {
		settings, list string
		flags          []string
	}{
		"sizes":                    {account("", "max_mem: 256MB, max_file: 256MB"), "URL", nil},
		"sizes, on a small server": {account("max_mem: 64MB", "memory_max_stream_bytes: 1GB"), "URL", nil},
		"sizes, and only files":    {account("", "max_mem: 0, max_file: 256MB, disk_max_stream_bytes: 8MB"), "URL", nil},
		"spaces in the list":       {jetStream, " URL, URL ,", nil},
		"TLS first":                {handshakeFirst(10), "URL", []string{"--cluster-ca", cert}},
		"TLS first, and soon":      {handshakeFirst(1.5), "URL", []string{"--cluster-ca", cert}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newServer(t, c.settings)
			s.url = strings.ReplaceAll(c.list, "URL", s.url)
			s.worker(c.flags...)
			tr.start(t, t.TempDir(), append(c.flags, "--cluster", s.url)...).exits(0, 3)
		})
	}
}

// A way is how a tool is told to get into a server.
type way struct {
	variables []string
	userinfo  string // for the URL
	flags     []string
}

func (w way) start(s *server, words ...string) *process {
	url := strings.Replace(s.url, "://", "://"+w.userinfo, 1)
	return start(s.t, slices.Concat(w.variables, words, []string{"--cluster", url}, w.flags)...)
}

func TestCredentials(t *testing.T) {
	t.Parallel()
	tr, refused := brief(t), "refused the credentials"
	operator, creds, stranger := newOperator(t)
	cert, key := newCertificate(t)
	for name, c := range map[string]struct {
		settings                   string
		worker, coordinator, wrong way
		message                    string
	}{
		"token": {
			fmt.Sprintf("authorization { token: %q }", secret),
			way{variables: []string{"PARMOD_CLUSTER_TOKEN=" + secret}}, way{userinfo: secret + "@"}, way{userinfo: secret + "0@"}, refused,
		},
		"password": {
			fmt.Sprintf("authorization { user: lab, password: %q }", secret),
			way{variables: []string{"PARMOD_CLUSTER_USER=lab", "PARMOD_CLUSTER_PASSWORD=" + secret}},
			way{userinfo: "lab:" + secret + "@"}, way{userinfo: "other:" + secret + "@"}, refused,
		},
		"credentials file": {
			operator, way{flags: []string{"--cluster-creds", creds}}, way{flags: []string{"--cluster-creds", creds}},
			way{flags: []string{"--cluster-creds", stranger}}, refused,
		},
		"TLS": {
			fmt.Sprintf("tls { cert_file: %[1]q, key_file: %[2]q, ca_file: %[1]q, verify: true, timeout: 10 }", cert, key),
			way{flags: []string{"--cluster-ca", cert, "--cluster-cert", cert, "--cluster-key", key}},
			way{flags: []string{"--cluster-ca", cert, "--cluster-cert", cert, "--cluster-key", key}}, way{}, "cannot set up TLS",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, folder := newServer(t, jetStream+c.settings), t.TempDir()
			words := slices.Concat(tr, []string{"-o", folder})
			turnedAway := []*process{c.wrong.start(s, "parmod-train", "worker"), c.wrong.start(s, words...)}
			var texts []string
			for _, p := range turnedAway {
				p.exits(1).says(c.message)
				texts = append(texts, p.output())
			}
			worker := c.worker.start(s, "parmod-train", "worker")
			texts = append(texts, c.coordinator.start(s, words...).exits(0, 3).output(), worker.output())
			for _, entry := range must(os.ReadDir(folder)) {
				texts = append(texts, string(must(os.ReadFile(filepath.Join(folder, entry.Name())))))
			}
			if all := strings.Join(texts, ""); strings.Contains(all, secret) || strings.Contains(all, "NKEY SEED") {
				t.Error("a secret was printed or saved")
			}
		})
	}
}

// newOperator returns the settings of a server that trusts one account, the credentials file of a
// user in that, and the file of a user in another.
func newOperator(t *testing.T) (settings, creds, stranger string) {
	sign := func(issuer, subject nkeys.KeyPair, claims string) string {
		encode := base64.RawURLEncoding.EncodeToString
		body := encode([]byte(`{"typ":"JWT","alg":"ed25519-nkey"}`)) + "." +
			encode(fmt.Appendf(nil, `{"iss":%q,"sub":%q,"nats":{"version":2,%s}}`, must(issuer.PublicKey()), must(subject.PublicKey()), claims))
		return body + "." + encode(must(issuer.Sign([]byte(body))))
	}
	const unlimited = `"subs":-1,"data":-1,"payload":-1`
	userOf := func(account nkeys.KeyPair) string {
		user := must(nkeys.CreateUser())
		const block = "-----BEGIN %[1]s-----\n%[2]s\n------END %[1]s------\n"
		return write(t, fmt.Sprintf(block, "NATS USER JWT", sign(account, user, `"type":"user",`+unlimited))+
			fmt.Sprintf(block, "USER NKEY SEED", must(user.Seed())))
	}
	operator, system, account := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateAccount())
	settings = fmt.Sprintf("operator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload { %[2]s: %[3]q, %[4]s: %[5]q }",
		sign(operator, operator, `"type":"operator"`), must(system.PublicKey()), sign(operator, system, `"type":"account"`),
		must(account.PublicKey()), sign(operator, account, `"type":"account","limits":{"conn":-1,"mem_storage":-1,"streams":-1,"consumer":-1,`+unlimited+"}"))
	return settings, userOf(account), userOf(must(nkeys.CreateAccount()))
}

// newCertificate returns the files of one that serves as the authority, the server's and the client's.
func newCertificate(t *testing.T) (cert, key string) {
	private := ed25519.NewKeyFromSeed([]byte(rand.Text() + rand.Text())[:ed25519.SeedSize])
	template := &x509.Certificate{
		NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true,
	}
	file := func(kind string, data []byte) string {
		return write(t, string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: data})))
	}
	return file("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, template, template, private.Public(), private))),
		file("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(private)))
}
