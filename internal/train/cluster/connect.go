// Package cluster runs the agents of a plan on other machines, through a NATS server with JetStream.
//
// A run's coordinator has an [Executor]. It opens a [store] on the server and posts the job there. Each
// worker ([Serve]) that finds the store claims a lease in it, and is dealt agents. The coordinator
// then sends each worker one call at a time, and awaits its reply.
//
// There is one way to recover from every fault. The executor keeps each agent's last saved state and the
// orders given since, and agents are deterministic, so any worker can bring one up to date. A worker
// that loses its lease forgets its agents and joins again under a new name; a coordinator that loses
// its own opens a new store. Nobody listens under an old name, so a late message reaches nobody.
package cluster

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"parmod/internal/base/fault"
)

const (
	// tick is the time between two looks at the server, and between two renewals of a lease.
	tick = 200 * time.Millisecond
	// patience is how long the server has to answer a small request.
	patience = 4 * time.Second
)

// Access says where the server is and how to get in. All but the URL may be empty.
type Access struct {
	URL                   string // or several, with commas between; may hold secrets
	Token, User, Password string
	Credentials           string // the path of a NATS credentials file
	Authority, Cert, Key  string // paths of PEM files, for TLS
}

// A Note tells the user something.
type Note func(format string, args ...any)

// A Server is a connection to NATS, which is made again whenever it breaks.
type Server struct {
	name string // the URL without its secrets
	conn *nats.Conn
	js   jetstream.JetStream
	note Note
}

// Connect connects to a server, and checks that it offers JetStream.
func Connect(ctx context.Context, access Access, note Note) (*Server, error) {
	name, err := publicName(access.URL)
	if err != nil {
		return nil, err
	}
	s := &Server{name: name, note: note}
	options, err := s.options(access)
	if err != nil {
		return nil, err
	}
	if s.conn, err = connect(*options); err != nil {
		return nil, s.explain(err)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if s.js, err = jetstream.New(s.conn); err == nil {
		_, err = s.js.AccountInfo(ctx)
	}
	if err != nil {
		s.Close()
		return nil, s.explain(err)
	}
	return s, nil
}

// connect also reaches a server with handshake_first. That says nothing until TLS is set up, and
// no URL can tell it from the others.
func connect(options nats.Options) (*nats.Conn, error) {
	silent := func(err error) bool {
		e, ok := errors.AsType[*net.OpError](err)
		return ok && e.Op == "read" || errors.Is(err, io.EOF)
	}
	conn, err := options.Connect()
	if !silent(err) {
		return conn, err
	}
	options.TLSHandshakeFirst = true
	conn, errTLS := options.Connect()
	if _, plain := errors.AsType[tls.RecordHeaderError](errTLS); plain || silent(errTLS) {
		return nil, err
	}
	return conn, errTLS
}

// Close ends the connection.
func (s *Server) Close() { s.conn.Close() }

func (s *Server) options(a Access) (*nats.Options, error) {
	if (a.Cert == "") != (a.Key == "") {
		return nil, fault.BadInput("--cluster-cert and --cluster-key go together")
	}
	o := nats.GetDefaultOptions()
	o.Name, o.Servers = "parmod-train", addresses(a.URL)
	o.Token, o.User, o.Password = a.Token, a.User, a.Password
	o.MaxReconnect, o.ReconnectWait, o.NoCallbacksAfterClientClose = -1, tick, true
	o.ReconnectBufSize = -1 // fail at once while there is no connection
	o.PingInterval = patience
	o.DisconnectedErrCB = func(*nats.Conn, error) { s.note("lost the connection to %s", s.name) }
	o.ReconnectedCB = func(*nats.Conn) { s.note("connected to %s again", s.name) }
	o.AsyncErrorCB = func(_ *nats.Conn, _ *nats.Subscription, err error) {
		if errors.Is(err, nats.ErrPermissionViolation) { // the others show as a lost lease
			s.note("%s: %v", s.name, err)
		}
	}
	for _, file := range []struct {
		flag, path string
		option     nats.Option
	}{
		{"--cluster-creds", a.Credentials, nats.UserCredentials(a.Credentials)},
		{"--cluster-ca", a.Authority, nats.RootCAs(a.Authority)},
		{"--cluster-cert", a.Cert, nats.ClientCert(a.Cert, a.Key)},
	} {
		if file.path == "" {
			continue
		}
		if err := file.option(&o); err != nil {
			return nil, fault.BadInput("%s: %w", file.flag, err)
		}
	}
	return &o, nil
}

// addresses splits a list of URLs. Spaces round a comma, and a comma at the end, do no harm.
func addresses(list string) []string {
	all := strings.Split(strings.TrimSuffix(strings.TrimSpace(list), ","), ",")
	for i := range all {
		all[i] = strings.TrimSpace(all[i])
	}
	return all
}

// publicName returns a list of URLs without their secrets. A secret with a bare "/" or "," in it
// would pass for a host, so what is in doubt is refused, and never shown.
func publicName(list string) (string, error) {
	var names []string
	for _, address := range addresses(list) {
		if !strings.Contains(address, "://") {
			address = "nats://" + address
		}
		u, err := url.Parse(address)
		if err != nil || u.Hostname() == "" || strings.Contains(list, "@") != (u.User != nil) ||
			strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
			return "", fault.BadInput("--cluster is not a URL such as nats://127.0.0.1:4222").
				WithHint("a secret in a URL must be percent-encoded, and be in every URL of a list")
		}
		switch u.Scheme {
		case "nats", "tls", "ws", "wss":
			names = append(names, u.Scheme+"://"+u.Host)
		default:
			return "", fault.BadInput("--cluster must start with nats://, tls://, ws:// or wss://")
		}
	}
	return strings.Join(names, ","), nil
}

// explain turns an error of the connection into one for the user.
func (s *Server) explain(err error) error {
	switch text := strings.ToLower(err.Error()); {
	case errors.Is(err, jetstream.ErrJetStreamNotEnabled), errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
		return fault.Failure("JetStream is switched off at %s", s.name).
			WithHint("start the server as nats-server -js, and allow the account to use JetStream")
	case strings.Contains(text, "authorization"), strings.Contains(text, "authentication"):
		return fault.Failure("%s refused the credentials", s.name).
			WithHint("give --cluster-creds, or set PARMOD_CLUSTER_TOKEN, or PARMOD_CLUSTER_USER and PARMOD_CLUSTER_PASSWORD")
	case strings.Contains(text, "tls"), errors.Is(err, nats.ErrSecureConnWanted):
		return fault.Failure("cannot set up TLS with %s: %w", s.name, err).
			WithHint("--cluster-ca names the server's authority; --cluster-cert and --cluster-key identify this machine")
	}
	return fault.Failure("cannot reach a NATS server at %s: %w", s.name, err).WithHint("is nats-server -js running there?")
}

// pause waits for a tick, and reports whether the context outlived it.
func pause(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(tick):
		return true
	}
}
