package product

import (
	"parmod/internal/env"
	"parmod/internal/env/scene"
)

// ViewerOf returns the relative view of an environment, or nil if it has none. A built-in scene has
// the same view whether it runs here or is served by another program.
func ViewerOf(source env.Source) (env.Viewer, error) {
	if source.Scene() == nil {
		return nil, nil
	}
	s, err := scene.Parse("the environment's scene", source.Scene())
	if err != nil {
		return nil, err
	}
	return s.Viewer(), nil
}
