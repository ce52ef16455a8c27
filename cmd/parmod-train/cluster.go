package main

import (
	"cmp"
	"context"
	"os"
	"runtime"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/urfave/cli/v2"

	"parmod/internal/base/fault"
	"parmod/internal/cli/command"
	"parmod/internal/compute/pool"
	"parmod/internal/train"
	"parmod/internal/train/cluster"
)

const clusterCategory = "Cluster"

// accessFlags returns the flags by which a coordinator and a worker alike reach the server. Secrets
// have none, since any user of a machine can read its command lines.
func accessFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "cluster", Category: clusterCategory, Usage: "the `URL` of the NATS server at which runs and workers meet"},
		&cli.StringFlag{Name: "cluster-creds", Category: clusterCategory, Usage: "a NATS credentials `FILE`; or set PARMOD_CLUSTER_TOKEN"},
		&cli.StringFlag{Name: "cluster-ca", Category: clusterCategory, Usage: "trust the TLS authority in this PEM `FILE`"},
		&cli.StringFlag{Name: "cluster-cert", Category: clusterCategory, Usage: "show the TLS certificate in this PEM `FILE`"},
		&cli.StringFlag{Name: "cluster-key", Category: clusterCategory, Usage: "the PEM `FILE` of that certificate's key"},
	}
}

// clusterFlags returns the flags of a coordinator.
func clusterFlags() []cli.Flag {
	wait := command.TimeFlag("cluster-wait", 10*time.Second, time.Second, "stop after this `TIME` without any worker")
	lease := command.TimeFlag("cluster-lease", 5*time.Second, time.Second, "give up a worker that is silent for this `TIME`")
	wait.Category, lease.Category = clusterCategory, clusterCategory
	return append(accessFlags(), wait, lease)
}

func connect(ctx context.Context, c *cli.Context) (*cluster.Server, error) {
	return cluster.Connect(ctx, cluster.Access{
		URL: c.String("cluster"), Credentials: c.String("cluster-creds"),
		Token: os.Getenv("PARMOD_CLUSTER_TOKEN"), User: os.Getenv("PARMOD_CLUSTER_USER"), Password: os.Getenv("PARMOD_CLUSTER_PASSWORD"),
		Authority: c.String("cluster-ca"), Cert: c.String("cluster-cert"), Key: c.String("cluster-key"),
	}, func(format string, args ...any) {
		if !c.Bool("quiet") {
			command.Note(c, format, args...)
		}
	})
}

// startExecutor gives the job its executor: in this process or, with --cluster, on the workers. From here on a
// signal ends the job in good order.
func (j *job) startExecutor() error {
	ctx, stop := command.Interruptible(j.cli.Context)
	j.ctx, j.cleanups = ctx, append(j.cleanups, stop)
	if n := cores(j.Plan.Config.Workers); j.cli.IsSet("env-cmd") && n == runtime.GOMAXPROCS(0) {
		j.Pool = pool.NewWaiting(n)
	} else {
		j.Pool = pool.New(n)
	}
	if j.cli.IsSet("cluster") {
		return j.connectWorkers()
	}
	for _, f := range clusterFlags() {
		if name := f.Names()[0]; j.cli.IsSet(name) {
			return fault.BadInput("--%s needs --cluster", name)
		}
	}
	j.Executor = train.NewLocalExecutor(j.Plan, j.Pool)
	return nil
}

// cores returns the number of cores that a value of --workers comes to.
func cores(workers int) int {
	return min(cmp.Or(workers, runtime.GOMAXPROCS(0)), runtime.GOMAXPROCS(0))
}

func (j *job) connectWorkers() error {
	options := cluster.Options{
		Release: command.Version, Program: j.cli.IsSet("env-cmd"), Pool: j.Pool,
		Wait: j.cli.Duration("cluster-wait"), Lease: j.cli.Duration("cluster-lease"),
	}
	server, err := connect(j.ctx, j.cli)
	if err != nil {
		return err
	}
	j.cleanups = append(j.cleanups, server.Close)
	executor, ctx, err := cluster.Start(j.ctx, server, j.Plan, options)
	if err != nil {
		return err
	}
	j.Executor, j.ctx = executor, ctx
	j.cleanups = append(j.cleanups, func() {
		executor.Close()
		if t := executor.Traffic(); t.Rounds > 0 {
			j.note("cluster: %s, each of %d bytes out and %d back; %d bytes of saved phases in all",
				english.Plural(int(t.Rounds), "round", ""), t.Out/t.Rounds, t.Back/t.Rounds, t.States)
		}
	})
	return nil
}
