package remote

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
)

// Serve answers requests about a source until they end. A request that cannot be met gets an error
// as its reply; only bytes that are not a request end the serving early.
func Serve(source env.Source, requests io.Reader, replies io.Writer) error {
	stream := formats.NewEnvStream(requests, replies)
	s := &server{source: source, spec: source.Spec(), lanes: map[int]env.Batch{}}
	for {
		if err := stream.Read(&s.request); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fault.BadInput("cannot read a request: %w", err)
		}
		answer, err := s.answer()
		if err != nil {
			answer = &formats.EnvReply{Error: err.Error()}
		}
		if err := stream.Write(answer); err != nil {
			return err
		}
	}
}

type server struct {
	source env.Source
	spec   *env.Spec
	lanes  map[int]env.Batch // each is a batch of one

	request formats.EnvRequest
	reply   formats.EnvReply
}

var onlyLane = []int{0}

func (s *server) answer() (formats.EnvMessage, error) {
	if err := s.checkRequest(); err != nil {
		return nil, err
	}
	if s.request.Op == formats.EnvDescribe {
		return describe(s.source), nil
	}
	r := &s.reply
	*r = formats.EnvReply{
		State: r.State[:0], Labels: r.Labels[:0], Margins: r.Margins[:0], Reward: r.Reward[:0],
		Terminated: r.Terminated[:0], Truncated: r.Truncated[:0], Mask: r.Mask[:0], Snapshots: r.Snapshots[:0],
	}
	for i, lane := range s.request.Lanes {
		if err := s.apply(i, lane); err != nil {
			return nil, fmt.Errorf("lane %d: %w", lane, err)
		}
	}
	return r, nil
}

// checkRequest says what is wrong with the shape of the request, or returns nil.
func (s *server) checkRequest() error {
	r := &s.request
	perLane := func(key string, got, width int) error {
		if want := width * len(r.Lanes); got != want {
			return fmt.Errorf("%q has %d entries, not %d", key, got, want)
		}
		return nil
	}
	switch r.Op {
	case formats.EnvDescribe:
		if r.Format != formats.EnvFormat || r.Version < 1 {
			return fmt.Errorf(`expected "format" to be %q and "version" at least 1`, formats.EnvFormat)
		}
		return nil
	case formats.EnvReset:
		return perLane("seeds", len(r.Seeds), 1)
	case formats.EnvStep:
		return perLane("actions", len(r.Actions), len(s.spec.Low))
	case formats.EnvSnapshot:
		return nil
	case formats.EnvRestore:
		if len(r.Seeds) > 0 && len(r.Seeds) != len(r.Lanes) {
			return perLane("seeds", len(r.Seeds), 1)
		}
		return perLane("snapshots", len(r.Snapshots), 1)
	}
	return fmt.Errorf("unknown op %.40q", r.Op)
}

// apply does the request's entry i, and adds the outcome to the reply.
func (s *server) apply(i, lane int) (err error) {
	request, reply := &s.request, &s.reply
	b, exists := s.lanes[lane]
	switch {
	case exists:
	case request.Op == formats.EnvStep || request.Op == formats.EnvSnapshot:
		return errors.New("it has had no reset or restore")
	case lane < 0 || lane >= formats.MaxEnvLanes:
		return fmt.Errorf("lanes are from 0 to %d", formats.MaxEnvLanes-1)
	default:
		if b, err = s.source.Open(1); err != nil {
			return err
		}
	}
	f := b.Frame()
	replayed := f.Replayed
	var seed []uint64
	if i < len(request.Seeds) {
		seed = env.Row(request.Seeds, i, 1)
	}
	switch request.Op {
	case formats.EnvSnapshot:
		reply.Snapshots = slices.Grow(reply.Snapshots, 1)[:i+1]
		return b.Snapshot(reply.Snapshots[i:], onlyLane)
	case formats.EnvReset:
		err = b.Reset(onlyLane, seed)
	case formats.EnvStep:
		err = b.Step(onlyLane, env.Row(request.Actions, i, len(s.spec.Low)))
	case formats.EnvRestore:
		err = b.Restore(onlyLane, env.Row(request.Snapshots, i, 1), seed)
	}
	if err != nil {
		return err
	}
	if !exists {
		s.lanes[lane] = b
	}
	reply.State = append(reply.State, f.State...)
	reply.Labels = append(reply.Labels, uint64(f.Labels[0]))
	reply.Margins = append(reply.Margins, f.Margins...)
	reply.Reward = append(reply.Reward, f.Reward[0])
	reply.Terminated = append(reply.Terminated, f.Terminated[0])
	reply.Truncated = append(reply.Truncated, f.Truncated[0])
	reply.Mask = append(reply.Mask, f.Mask...)
	reply.Replayed += int(f.Replayed - replayed)
	return nil
}
