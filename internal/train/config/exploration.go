package config

import "parmod/internal/train/explore"

// Exploration says how a phase looks for its exit while it seldom finds it.
type Exploration = explore.Settings

// Retired has the settings whose mechanisms have been replaced. They are still accepted, and change nothing.
type Retired struct {
	Trust      bool    `json:"trust" free:"" help:"retired"`
	Renew      int     `json:"renew" free:"" range:"0,1e15" help:"retired"`
	Recent     int     `json:"recent" free:"" range:"0,1e9" help:"retired"`
	ValueBound float32 `json:"value_bound" free:"" range:"0,1e30" help:"retired"`
}
