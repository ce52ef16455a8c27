package cluster

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go/jetstream"
)

// The shares of a store's room that go to its buckets.
const leasesShare, mailShare, parcelsShare = 0.01, 0.24, 0.75

// A room is where a store is kept, and how large it may be. The server sets a size aside for as long
// as the bucket lasts, so a bucket gets one only if the account demands it.
type room struct {
	storage   jetstream.StorageType
	bytes     int64 // for the whole store; 0 if no size is needed
	perBucket int64 // the account's limit; not above 0 if it has none
}

// room leaves half of what the account has free to other runs.
func (s *Server) room(ctx context.Context) (room, error) {
	const ample = 2 << 30
	info, err := s.js.AccountInfo(ctx)
	if err != nil {
		return room{}, err
	}
	tier, tiered := info.Tiers["R1"] // of streams with one replica
	if !tiered {
		tier = info.Tier
	}
	limits := tier.Limits
	r, most, taken := room{storage: jetstream.MemoryStorage, perBucket: limits.MemoryMaxStreamBytes}, limits.MaxMemory, tier.ReservedMemory
	if most == 0 {
		r, most, taken = room{storage: jetstream.FileStorage, perBucket: limits.StoreMaxStreamBytes}, limits.MaxStore, tier.ReservedStore
	}
	switch {
	case !limits.MaxBytesRequired:
	case most < 0:
		r.bytes = ample
	default:
		r.bytes = max((most-int64(taken))/2, smallestBucket)
	}
	return r, nil
}

const smallestBucket = 64 << 10

// within makes a bucket with a share of the room. It asks for less while the server, whose own
// limit the account does not tell, has not as much.
func within[Bucket any](r room, share float64, create func(size int64) (Bucket, error)) (Bucket, error) {
	const noResources, noMemory, noStorage = 10023, 10028, 10047
	size := int64(share * float64(r.bytes))
	if r.perBucket > 0 {
		size = min(size, r.perBucket)
	}
	for ; ; size /= 2 {
		bucket, err := create(size)
		e, refused := errors.AsType[*jetstream.APIError](err)
		if !refused || size < smallestBucket || e.ErrorCode != noResources && e.ErrorCode != noMemory && e.ErrorCode != noStorage {
			return bucket, err
		}
	}
}
