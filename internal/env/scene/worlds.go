package scene

import (
	"cmp"
	"fmt"

	"parmod/formats"
	"parmod/internal/base/fault"
	"parmod/internal/env"
	"parmod/internal/env/worlds/grid"
	"parmod/internal/env/worlds/halfcheetah"
	"parmod/internal/env/worlds/pendulum"
)

// officeMap is the Office world of Toro Icarte, Klassen, Valenzano and McIlraith (2018).
var officeMap = []string{
	"+-----+-----+-----+-----+",
	"|. . .|. . .|. . .|. . .|",
	"|. b . . * . . * . . c .|",
	"|. . .|f . .|. . .|. . .|",
	"+-- --+-- --+-- --+-- --+",
	"|. . .|. . .|. . .|. . .|",
	"|. * .|. o .|. m .|. * .|",
	"|. . .|. . .|. . .|. . .|",
	"+-- --+-----+-----+-- --+",
	"|. . .|. . .|. . f|. . .|",
	"|. a @ . * . . * . . d .|",
	"|. . .|. . .|. . .|. . .|",
	"+-----+-----+-----+-----+",
}

var officeLegend = map[string]string{"f": "coffee", "m": "mail", "o": "office", "*": "plant"}

// starterMap is what "envsim new grid" gives a user to edit.
var starterMap = []string{
	"@ . . # . . g",
	". # . # . ~ .",
	". # . . . ~ .",
	"k # . # . . .",
}

var starterLegend = map[string]string{"k": "key", "g": "goal", "~": "lava"}

func buildOffice(doc *formats.GridScene, _ []string) (env.World, error) {
	return gridWorld(doc, officeMap, officeLegend)
}

func buildGrid(doc *formats.GridScene, _ []string) (env.World, error) {
	return gridWorld(doc, starterMap, starterLegend)
}

func gridWorld(doc *formats.GridScene, defaultMap []string, defaultLegend map[string]string) (env.World, error) {
	if doc.Map == nil {
		doc.Map = defaultMap
		if doc.Legend == nil {
			doc.Legend = defaultLegend
		}
	}
	w, err := grid.Parse(doc.Map, doc.Legend)
	if err != nil {
		return nil, err
	}
	w.Name, w.Horizon = doc.Env, orDefault(&doc.Horizon, 1000)
	return w, nil
}

func buildPendulum(doc *formats.PendulumScene, _ []string) (env.World, error) {
	return &pendulum.World{Horizon: orDefault(&doc.Horizon, 200)}, nil
}

func buildHalfCheetah(doc *formats.HalfCheetahScene, _ []string) (env.World, error) {
	defaults := halfcheetah.DefaultPoints()
	if doc.Points == nil {
		for _, p := range defaults {
			doc.Points = append(doc.Points, formats.HalfCheetahPoint{Name: p.Name, X: &p.X, Radius: &p.Radius})
		}
	}
	var points []halfcheetah.Point
	for i := range doc.Points {
		p, key := &doc.Points[i], fmt.Sprintf("points[%d]", i)
		if p.X == nil {
			return nil, fault.BadInput("%q is missing", key+".x")
		}
		radius := orDefault(&p.Radius, defaults[0].Radius)
		if err := cmp.Or(within(key+".x", *p.X, -maxLength, maxLength), within(key+".radius", radius, 0, maxLength)); err != nil {
			return nil, err
		}
		points = append(points, halfcheetah.Point{Name: p.Name, X: *p.X, Radius: radius})
	}
	return halfcheetah.New(points, orDefault(&doc.Horizon, halfcheetah.DefaultHorizon)), nil
}
