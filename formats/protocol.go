package formats

// The environment protocol lets a tool drive a simulator in another process. The tool writes an
// [EnvRequest] to the process's stdin and reads one answer from its stdout: an [EnvDescription] for
// "describe", and otherwise an [EnvReply]. An [EnvStream] carries them. See docs/reference/protocol.md.
const (
	EnvFormat  = "parmod.env"
	EnvVersion = 1

	// MaxEnvLanes bounds the numbers of lanes.
	MaxEnvLanes = 1 << 16

	// EnvPlainVariable has a description's Plain, in the environment of a process that is to be a plain loop.
	EnvPlainVariable = "PARMOD_PLAIN"
)

// The operations of the environment protocol.
const (
	EnvDescribe = "describe"
	EnvReset    = "reset"
	EnvStep     = "step"
	EnvSnapshot = "snapshot"
	EnvRestore  = "restore"

	// EnvCheckLanes asks a program that declares ChecksLanes whether its lanes disturb each other.
	EnvCheckLanes = "check_lanes"
	// EnvModel asks a program that declares Model for all of its states and transitions.
	EnvModel = "model"
)

// EnvNumbers travel as one msgpack bin of little-endian float64s, lane after lane.
type EnvNumbers []float64

// An EnvMessage is an [*EnvRequest], an [*EnvDescription] or an [*EnvReply].
type EnvMessage interface {
	// fields appends the message's keys, each with a pointer to its value.
	fields(dst []wireField) []wireField
}

type wireField struct {
	key   string
	value any
}

// An EnvRequest asks for an operation on some lanes. A lane is one episode, and exists from its
// first reset or restore. The other lists have an entry for each of Lanes.
type EnvRequest struct {
	Op        string
	Header    // describe: the newest version that the tool speaks
	Lanes     []int
	Seeds     []uint64   // reset; restore, where the lanes are to go on with fresh randomness
	Actions   EnvNumbers // step
	Snapshots [][]byte   // restore

	Propositions []string // describe: the names that the task uses, if there is a task
	TakesBytes   bool     // describe: the tool can read the Bytes of a reply
	// AllPropositions, in describe, says that there is no task yet, and that any name may be asked for later.
	AllPropositions bool
	TakesFaults     bool // describe: the tool can read the Faults of a reply
	OneLane         bool // describe: lanes disturb each other, so this process will have only one

	// A program that declares Shortcuts restores these lanes first, whatever the operation, and does
	// not show them for that.
	RestoreLanes     []int
	RestoreSnapshots [][]byte
	RestoreSeeds     []uint64 // optional
}

func (r *EnvRequest) fields(dst []wireField) []wireField {
	return append(dst, []wireField{
		{"op", &r.Op}, {"format", &r.Format}, {"version", &r.Version},
		{"lanes", &r.Lanes}, {"seeds", &r.Seeds}, {"actions", &r.Actions}, {"snapshots", &r.Snapshots},
		{"propositions", &r.Propositions}, {"takes_bytes", &r.TakesBytes}, {"all_propositions", &r.AllPropositions},
		{"takes_faults", &r.TakesFaults}, {"one_lane", &r.OneLane},
		{"restore_lanes", &r.RestoreLanes}, {"restore_snapshots", &r.RestoreSnapshots}, {"restore_seeds", &r.RestoreSeeds},
	}...)
}

// An EnvDescription says what an environment is like.
type EnvDescription struct {
	Header
	Name         string
	State        []string  // the names of the state variables
	Low, High    []float64 // the bounds of an action, unless it is one of Choices whole numbers
	Choices      int
	Propositions []string
	Horizon      int

	// The rest is optional.
	Center, Scale []float64 // (state - Center) / Scale is of order one
	Reach         float64   // a typical distance to where a proposition holds, in the units of the margins
	Deterministic bool      // seeds make no difference
	Discrete      bool      // the states are few enough for a table
	Snapshots     bool      // snapshot and restore work
	Scene         []byte    // the parmod.scene document of a built-in environment

	Error string // if set, why there is no description

	Notes []string // for the user

	// These have an entry for each state variable. Without Kinds the others are not read.
	Kinds               []int     // 0 for a real number, 1 for a whole one, 2 for a category
	StateLow, StateHigh []float64 // they may be infinite
	Groups              []int     // the same for variables that take the same kind of values

	// Levels has, for each number of an action, 0 if it is real, or how many whole values it takes
	// from Low to High.
	Levels      []int
	FirstChoice int  // the environment's own name for choice 0
	Masks       bool // a reply has a Mask
	Replay      bool // a snapshot is a seed and the actions since, which a restore may have to replay

	// Shortcuts says that a request may have RestoreLanes, and that a restored lane shows what it
	// showed when its snapshot was taken, but with no reward and not ended.
	Shortcuts bool

	Spaces string // the JSON of [Spaces]

	// Bytes has the first variable and the length of each run that a reply has in Bytes, and not in State.
	Bytes []int

	// Plain is any text that has the program leave out its optimisations, if it is in [EnvPlainVariable].
	Plain string

	ChecksLanes bool // it answers [EnvCheckLanes]
	Faults      bool // a reply has the Faults of its lanes, so an Error is one that trying again does not mend

	// Controller, unless it is empty, names what chooses the actions. The program ignores those that it is sent.
	Controller string
	Model      bool // it answers [EnvModel]

	FirstSeed bool // a lane takes only the seed of its first reset, and its later episodes follow from that
}

func (d *EnvDescription) fields(dst []wireField) []wireField {
	return append(dst, []wireField{
		{"format", &d.Format}, {"version", &d.Version}, {"name", &d.Name}, {"state", &d.State},
		{"low", &d.Low}, {"high", &d.High}, {"choices", &d.Choices},
		{"propositions", &d.Propositions}, {"horizon", &d.Horizon},
		{"center", &d.Center}, {"scale", &d.Scale}, {"reach", &d.Reach},
		{"deterministic", &d.Deterministic}, {"discrete", &d.Discrete}, {"snapshots", &d.Snapshots},
		{"scene", &d.Scene}, {"error", &d.Error}, {"notes", &d.Notes},
		{"kinds", &d.Kinds}, {"state_low", &d.StateLow}, {"state_high", &d.StateHigh}, {"groups", &d.Groups},
		{"levels", &d.Levels}, {"first_choice", &d.FirstChoice}, {"masks", &d.Masks}, {"replay", &d.Replay},
		{"shortcuts", &d.Shortcuts}, {"spaces", &d.Spaces}, {"bytes", &d.Bytes}, {"plain", &d.Plain},
		{"checks_lanes", &d.ChecksLanes}, {"faults", &d.Faults}, {"controller", &d.Controller}, {"model", &d.Model},
		{"first_seed", &d.FirstSeed},
	}...)
}

// An EnvReply shows the lanes of a request, in its order, after a reset, a step or a restore. The
// reply to snapshot has only Snapshots. Any other may offer them too, which saves the tool a request;
// an empty one there is no offer.
type EnvReply struct {
	State  EnvNumbers
	Labels []uint64 // bit i is set where proposition i holds

	// These three are optional.
	Margins    EnvNumbers
	Reward     EnvNumbers
	Terminated []bool

	Snapshots [][]byte
	Error     string // if set, why the request failed

	// These are optional too.
	Truncated []bool // the environment's own time limit ended the episode
	Mask      []byte // for each lane, a byte for each value of each discrete number of an action; 0 forbids it
	Replayed  int    // the steps that were replayed to answer this request
	Bytes     []byte // for each lane, the variables that the description lists under that name

	Faults      []string // for each lane, why its episode is lost, or ""
	Disturbance string   // check_lanes: how lanes disturb each other, if they do

	Actions EnvNumbers // step: those that the Controller took

	// The reply to model shows every state as if it were a lane, and has these too.
	Starts      []int      // the states in which episodes start, all with the same chance
	Transitions EnvNumbers // rows of a state, a choice, the next state and its probability
}

func (r *EnvReply) fields(dst []wireField) []wireField {
	return append(dst, []wireField{
		{"state", &r.State}, {"labels", &r.Labels}, {"margins", &r.Margins}, {"reward", &r.Reward},
		{"terminated", &r.Terminated}, {"snapshots", &r.Snapshots}, {"error", &r.Error},
		{"truncated", &r.Truncated}, {"mask", &r.Mask}, {"replayed", &r.Replayed}, {"bytes", &r.Bytes},
		{"faults", &r.Faults}, {"disturbance", &r.Disturbance},
		{"actions", &r.Actions}, {"starts", &r.Starts}, {"transitions", &r.Transitions},
	}...)
}
