// Package formats defines every file and wire format of ParMod. It is the one package that other
// programs may import.
//
// Each document starts with a [Header] that names its format and version. A reader checks the
// header first, so that the wrong kind of file, or one from a newer release, gets a message that
// says so. The JSON formats have schemas in the folder schema.
package formats

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"parmod/internal/base/fault"
	"parmod/internal/base/text"
)

// The names by which documents identify themselves.
const (
	DFAFormat        = "parmod.dfa"
	RanksFormat      = "parmod.ranks"
	SceneFormat      = "parmod.scene"
	ConfigFormat     = "parmod.config"
	SummaryFormat    = "parmod.summary"
	PolicyFormat     = "parmod.policy"
	CheckpointFormat = "parmod.checkpoint"
	ClusterFormat    = "parmod.cluster"
)

// ErrNewer is wrapped by the error for a document whose version this release does not know.
var ErrNewer = errors.New("from a newer ParMod")

// A Header names a document's format and the version of that format.
type Header struct {
	Format  string `json:"format" msgpack:"format"`
	Version int    `json:"version" msgpack:"version"`
}

// A kind is what messages need to know of a format.
type kind struct {
	version  int
	noun     string
	producer string // the tool that writes it
	advice   string // what to do with one that arrives in the wrong place
}

var kinds = map[string]kind{
	DFAFormat:            {3, "a DFA", "ltlf2dfa", "pipe it through tpc first"},
	RanksFormat:          {3, "a ranked task", "tpc", "pipe it into parmod-train"},
	EdgesFormat:          {1, "a task's measured edges", "parmod-eval edges", "pipe it through tpc first"},
	SceneFormat:          {1, "a scene", "envsim new", "pass it with --env"},
	ConfigFormat:         {1, "a training config", "parmod-train", "pass it to parmod-train with --config"},
	SummaryFormat:        {1, "the summary of a run", "parmod-train", "pass the run's folder to parmod-eval"},
	PolicyFormat:         {6, "a policy", "parmod-train", "pass it to parmod-eval"},
	CheckpointFormat:     {5, "a checkpoint", "parmod-train", "pass its folder to parmod-train with -o and --resume"},
	CounterexampleFormat: {1, "a counterexample", "parmod-eval falsify", "pass it to parmod-eval replay"},
	ClusterFormat:        {1, "a cluster message", "parmod-train --cluster", "it is of use only on a NATS server"},
}

// usualVersions has the formats whose latest version is only for what few documents need.
var usualVersions = map[string]int{DFAFormat: 1, RanksFormat: 1, PolicyFormat: 3, CheckpointFormat: 2}

// NewHeader returns the header with which this release usually writes a format. A document that has an
// OldestVersion method may need a later version.
func NewHeader(format string) Header {
	return Header{format, cmp.Or(usualVersions[format], kinds[format].version)}
}

// Check returns an error unless this release can read h as the wanted format.
// The name is for messages.
func (h Header) Check(name, want string) error {
	got, known := kinds[h.Format]
	switch {
	case h.Format == "":
		return fault.BadInput("%s: expected %s, but this has no \"format\"", name, kinds[want].noun).
			WithHint("%s writes one", kinds[want].producer)
	case !known:
		return fault.BadInput("%s: expected %s, but the format is %q", name, kinds[want].noun, h.Format)
	case h.Format != want:
		return fault.BadInput("%s: this is %s; %s", name, got.noun, got.advice).
			WithHint("expected %s, as %s writes it", kinds[want].noun, kinds[want].producer)
	case h.Version > got.version:
		return fault.BadInput("%s: this is version %d of %s, %w; this one reads up to version %d",
			name, h.Version, want, ErrNewer, got.version).WithHint("upgrade ParMod")
	case h.Version < 1:
		return fault.BadInput("%s: \"version\" is missing or below 1", name)
	}
	return nil
}

// binaryHeader reads the header of one of ParMod's binary documents, which are msgpack maps that
// start with the short string "format" and the small integer "version".
func binaryHeader(data []byte) (Header, bool) {
	for format := range kinds {
		start := "\xa6format" + string([]byte{0xa0 | byte(len(format))}) + format + "\xa7version"
		if len(data) > len(start)+1 && bytes.HasPrefix(data[1:], []byte(start)) {
			return Header{format, int(data[len(start)+1])}, true
		}
	}
	return Header{}, false
}

// OpenJSON checks that data is a JSON document of the wanted format, and returns it as clean UTF-8.
// A config may go without a header. The name is for messages.
func OpenJSON(name string, data []byte, want string) ([]byte, error) {
	if h, ok := binaryHeader(data); ok && h.Format != want {
		return nil, h.Check(name, want)
	}
	data, err := text.Decode(name, data)
	if err != nil {
		return nil, err
	}
	switch body := bytes.TrimSpace(data); {
	case len(body) == 0:
		return nil, fault.BadInput("%s is empty; expected %s", name, kinds[want].noun).
			WithHint("did %s fail?", kinds[want].producer)
	case body[0] != '{':
		err := fault.BadInput("%s: expected %s, but this is not a JSON object", name, kinds[want].noun)
		if want == SceneFormat || want == ConfigFormat {
			return nil, err.WithHint("%s writes one", kinds[want].producer)
		}
		return nil, err.WithHint("a formula goes through the whole pipeline: ltlf2dfa | tpc | parmod-train | parmod-eval")
	}
	var h Header
	if err := text.Unmarshal(name, data, &h); err != nil {
		return nil, err
	}
	if want == ConfigFormat && h == (Header{}) {
		return data, nil
	}
	return data, h.Check(name, want)
}

// readValidated reads a JSON document of a format into doc, and validates it.
func readValidated(name string, data []byte, format string, doc interface{ Validate() error }) error {
	data, err := OpenJSON(name, data, format)
	if err != nil {
		return err
	}
	if err := text.Unmarshal(name, data, doc); err != nil {
		return err
	}
	if err := doc.Validate(); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}
