package scene

import (
	"fmt"

	"parmod/formats"
	"parmod/internal/env"
	"parmod/internal/env/worlds/zones"
)

func buildZones(doc *formats.ZonesScene, _ []string) (env.World, error) {
	const most = 48
	count, w := orDefault(&doc.Count, 4), &zones.World{Colors: []string{"blue", "green", "magenta", "yellow"}, Horizon: orDefault(&doc.Horizon, 1000)}
	if err := within("count", count, 1, most); err != nil {
		return nil, err
	}
	for len(w.Colors) < count {
		w.Colors = append(w.Colors, fmt.Sprint("c", len(w.Colors)+1))
	}
	w.Colors = w.Colors[:count]
	return w, nil
}
