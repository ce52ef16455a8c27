# The paper's experiments. README.md describes the targets and the variables.
# Needs GNU make, and ParMod's tools on the PATH.

OUT      = results
SEEDS    = 1 2 3 4 5
# Left empty, each experiment takes the paper's tasks.
TASKS    =
ALGOS    = ppo sac
COUNTS   = 1 3 6 8 10 14
# The budget of every run: TIME, STEPS or both.
STEPS    =
TIME     = $(if $(STEPS),0,10s)
UNTIL    = success
FLAGS    =
WORKERS  = 0
CLUSTER  =
LTLF2DFA = ltlf2dfa

formulas := $(dir $(lastword $(MAKEFILE_LIST)))../tasks

# The scene and the number of phases of each task. A Waterworld map follows the run's seed.
water = waterworld:size=$1,horizon=$2,speed=$3,seed=$(seed) $4
task01 = $(call water,20,100,2,6)
task02 = $(call water,30,200,2,6)
task03 = $(call water,30,300,3,6)
task04 = racecar 10
task05 = racecar 10
task06 = racecar 10
task07 = halfcheetah 3
task08 = halfcheetah 3
task09 = halfcheetah 3
task10 = $(call water,30,300,2,10)
task11 = $(call water,30,400,2,10)
task12 = $(call water,30,500,2,10)
task13 = $(call water,30,550,2,10)
scene_of  = $(word 1,$($1))
phases_of = $(word 2,$($1))

# A run's folder is OUT/runs/TASK/ALGO-VARIANT/SEED. These are the variants' flags.
tpc_random    = --random $(seed)
train_base    = --method base
train_mod     = --method mod
train_qrm     = --method qrm
train_impala  = --method impala
train_dppo    = --method dppo
train_spectrl = --shaping spectrl
train_cluster = --cluster $(or $(CLUSTER),$(error set CLUSTER to the URL of a NATS server that has workers))
$(foreach n,$(COUNTS),$(eval tpc_n$n = -n $n --reward-n $$(call phases_of,$$(task))))

# Each experiment has the paper's tasks and, for a task, the arms that it compares.
experiments = methods random shaping baselines scale phases cluster
arms = $(foreach algo,$(ALGOS),$(addprefix $(algo)-,$1))
methods_tasks   = 1 2 3 4 5 6 7 8 9
methods_arms    = $(filter-out ppo-qrm,$(call arms,parmod base mod qrm))
random_tasks    = 2 3 4 5 6 9
random_arms     = $(call arms,parmod random)
shaping_tasks   = 3 6 9
shaping_arms    = $(call arms,parmod spectrl)
baselines_tasks = 1 2 3 4 5 6 7 8 9
baselines_arms  = $(call arms,parmod) ppo-impala ppo-dppo
scale_tasks     = 10 11 12 13
scale_arms      = $(call arms,parmod)
phases_tasks    = 3 6
phases_arms     = $(call arms,$(patsubst n$(call phases_of,$1),parmod,$(addprefix n,$(COUNTS))))
cluster_tasks   = 3 6
cluster_arms    = $(call arms,parmod cluster)
cluster_report  = --by-folder

task_name = $(firstword $(foreach name,task$1 task0$1,$(if $($(name)),$(name))) $(if $(task$1)$(task0$1),,$(error there is no task $1)))
tasks_of  = $(foreach number,$(or $(TASKS),$($1_tasks)),$(call task_name,$(number)))
runs_of   = $(foreach t,$(call tasks_of,$1),$(foreach arm,$(call $1_arms,$t),$(addprefix $(OUT)/runs/$t/$(arm)/,$(SEEDS))))
chosen    = $(filter-out $(if $(CLUSTER),,cluster),$(experiments))

.PHONY: all count always $(experiments)
.SECONDARY:
.SECONDEXPANSION:
.DELETE_ON_ERROR:

all: $(chosen)

count:
	@$(foreach e,$(chosen),echo '$e: $(words $(call runs_of,$e)) runs';)
	@echo 'all: $(words $(sort $(foreach e,$(chosen),$(call runs_of,$e)))) runs, as some are shared'

report = parmod-eval report $(call runs_of,$@) --names $(formulas) $($@_report)

$(experiments): $$(addsuffix /done,$$(call runs_of,$$@))
	@$(report) --to csv --against time --plot $(OUT)/$@-time.svg >$(OUT)/$@.csv
	@$(report) --to markdown --against steps --plot $(OUT)/$@-steps.svg >$(OUT)/$@.md
	@$(report) --html $(OUT)/$@.html

# The parts of a run's folder, from the stem of its rule.
task    = $(word 1,$(subst /, ,$*))
algo    = $(word 2,$(subst /, ,$(subst -,/,$*)))
variant = $(word 3,$(subst /, ,$(subst -,/,$*)))
seed    = $(notdir $*)

settings = --until $(UNTIL) --time $(TIME) --steps $(or $(STEPS),1e15) --workers $(WORKERS) $(FLAGS)

# An interrupted run writes a summary too, so the mark of the end is a file of our own. Status 3
# means that the task was not solved, which is a result. A run that is done needs no checkpoints.
$(OUT)/runs/%/done: | $(OUT)/runs/$$(task)/dfa.json $(OUT)/runs/$$(task)/settings
	@mkdir -p $(@D)
	@tpc $(OUT)/runs/$(task)/dfa.json -n $(call phases_of,$(task)) $(tpc_$(variant)) >$(@D)/ranks.json 2>>$(@D)/log && \
	parmod-train $(@D)/ranks.json --env $(call scene_of,$(task)) --algo $(algo) --seed $(seed) \
		$(settings) $(train_$(variant)) -o $(@D) --resume 2>>$(@D)/log; \
	case $$? in 0) echo '$*: solved';; 3) echo '$*: not solved';; *) cat $(@D)/log >&2; exit 1;; esac
	@touch $@ && rm -f $(@D)/resume*.msgpack

$(OUT)/runs/%/dfa.json: $(formulas)/%.ltlf
	@mkdir -p $(@D)
	@$(LTLF2DFA) $< >$@.tmp && mv $@.tmp $@

# All the runs of a task in one OUT have the same budget and flags, however many calls made them.
$(OUT)/runs/%/settings: always
	@mkdir -p $(@D)
	@if [ -z "$$(find $(@D) -name config.json)" ]; then echo $(settings) >$@; fi
	@echo $(settings) | cmp -s - $@ || \
		{ echo "$(@D) has runs with other settings ($$(cat $@)): give the same, or another OUT" >&2; exit 1; }
