package dev.druzy.e2e.bench;

import dev.druzy.e2e.bench.Traffic.Window;
import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.Member;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.PoolFactory;
import org.apache.geode.cache.client.PoolManager;

/** How long a client waits when a server dies, stops or freezes. */
final class Stalls {
  static final String USAGE = """
      Usage: e2e/run bench stalls [OPTIONS]

      Three locators and three servers hold a redundant partitioned region and a replicated one. Client threads get and
      put without pause. A stall is the longest single call, retries included, from before a fault until after it.

        --threads 16          Client threads
        --entries 20000       Entries in each region
        --warm-up 15          Seconds of load first. A kill and two stops follow, which are not measured either
        --repetitions 6       Of the baseline, kill -9 and SIGTERM, taking the servers in turn
        --window-seconds 3    How long each is watched
        --freezes 3           Repetitions of SIGSTOP
        --freeze-seconds 25   Over two read timeouts, so that a second one would show
        --connect-timeout 10  The client's socketConnectTimeout in seconds. Its own default is 59
      """;

  private static final int READ_TIMEOUT_MILLIS = PoolFactory.DEFAULT_READ_TIMEOUT;
  /** For the retry that follows a timeout. */
  private static final int RETRY_MILLIS = 1_000;
  private static final int BYSTANDER_THREADS = 4;

  private enum Case {
    BASELINE("no fault"),
    KILL("kill -9"),
    STOP("SIGTERM"),
    RETURN("a server returns and refills"),
    BYSTANDER("SIGSTOP, a pool of the healthy servers"),
    FREEZE("SIGSTOP, a pool of all servers");

    private final String label;

    Case(String label) {
      this.label = label;
    }
  }

  private final Flags flags;
  private final DruzyCluster cluster;
  private final ClientCache cache;
  private final Traffic traffic;
  private final Map<Case, List<Window>> windows = new EnumMap<>(Case.class);

  private Stalls(Flags flags, DruzyCluster cluster, ClientCache cache, Traffic traffic) {
    this.flags = flags;
    this.cluster = cluster;
    this.cache = cache;
    this.traffic = traffic;
  }

  static void run(Flags flags, Verdicts verdicts) {
    int entries = flags.number("--entries");
    try (DruzyCluster cluster = new DruzyCluster("stalls", 3, 3);
        ClientCache cache = cluster.clientFactory()
            .setPoolSocketConnectTimeout((int) flags.seconds("--connect-timeout").toMillis()).create();
        Traffic traffic = new Traffic(Traffic.filledRegions(cluster, cache, cache.getDefaultPool(), "", entries),
            entries, flags.number("--threads"))) {
      Stalls stalls = new Stalls(flags, cluster, cache, traffic);
      stalls.measure();
      stalls.report(verdicts);
    }
  }

  private void measure() {
    System.out.println("Warming up");
    Await.sleep(flags.seconds("--warm-up"));
    end(Case.KILL, server(0));
    end(Case.STOP, server(1));
    end(Case.STOP, server(2));
    long errors = windows.values().stream().flatMap(List::stream).mapToLong(Window::errors).sum();
    if (errors > 0) {
      throw new IllegalStateException(errors + " requests failed during the warm-up");
    }
    windows.clear();

    System.out.println("Measuring");
    for (int repetition = 0; repetition < flags.number("--repetitions"); repetition++) {
      Await.sleep(flags.seconds("--window-seconds"));
      record(Case.BASELINE, traffic);
      end(Case.KILL, server(repetition));
      end(Case.STOP, server(repetition));
    }
    for (int repetition = 0; repetition < flags.number("--freezes"); repetition++) {
      freeze(server(repetition), "bystander-" + repetition + "-");
    }
  }

  private void end(Case fault, Member server) {
    requireFairShare(server);
    if (fault == Case.KILL) {
      server.kill();
    } else if (server.terminate() != 0) {
      throw new IllegalStateException(server + " did not stop cleanly");
    }
    Await.sleep(flags.seconds("--window-seconds"));
    record(fault, traffic);
    cluster.restart(server);
    cluster.awaitSettled();
    record(Case.RETURN, traffic);
  }

  /** A client's region has one pool, so the pool that avoids the frozen server needs regions of its own. */
  private void freeze(Member server, String prefix) {
    PoolFactory healthy = PoolManager.createFactory().setPRSingleHopEnabled(false);
    cluster.servers().stream().filter(other -> other != server)
        .forEach(other -> healthy.addServer(other.host().address(), other.ports().client()));
    int entries = 1_000;
    List<Region<String, byte[]>> regions =
        Traffic.filledRegions(cluster, cache, healthy.create(prefix), prefix, entries);
    try (Traffic bystander = new Traffic(regions, entries, BYSTANDER_THREADS)) {
      cluster.awaitSettled();
      requireFairShare(server);
      server.freeze();
      Await.sleep(flags.seconds("--freeze-seconds"));
      server.thaw();
      record(Case.BYSTANDER, bystander);
      record(Case.FREEZE, traffic);
    }
    regions.forEach(Region::destroyRegion);
    cluster.awaitSettled();
    record(Case.RETURN, traffic);
  }

  /** Losing a server with no primaries would be too easy. */
  private void requireFairShare(Member server) {
    long primaries = DruzyCluster.metric(server, "druzy_buckets", "region=partitioned", "role=primary");
    if (primaries < 113 / 4) {
      throw new IllegalStateException(server + " has only " + primaries + " of 113 primaries");
    }
  }

  private Member server(int turn) {
    return cluster.servers().get(turn % cluster.servers().size());
  }

  private void record(Case measured, Traffic source) {
    Window window = source.endWindow();
    windows.computeIfAbsent(measured, key -> new ArrayList<>()).add(window);
    System.out.printf(Locale.ROOT, "%s: %,.0f ms%n", measured.label, window.longestMillis());
  }

  private void report(Verdicts verdicts) {
    System.out.printf("%nThe longest call of %d threads on %d cores; read timeout %d s, connect timeout %d s%n",
        flags.number("--threads"), Runtime.getRuntime().availableProcessors(), READ_TIMEOUT_MILLIS / 1000,
        flags.number("--connect-timeout"));
    Table table = new Table("Fault", "Runs", "Stall, ms: median (lowest to highest)", "Requests", "Errors");
    windows.forEach((measured, runs) -> table.row(measured.label, runs.size(), stalls(measured).format(0),
        runs.stream().mapToLong(Window::requests).sum(), runs.stream().mapToLong(Window::errors).sum()));
    table.print();

    under(verdicts, Case.KILL, 1_000);
    under(verdicts, Case.STOP, 100);
    under(verdicts, Case.BYSTANDER, 5_000);
    under(verdicts, Case.FREEZE, READ_TIMEOUT_MILLIS + RETRY_MILLIS);
    if (flags.seconds("--freeze-seconds").toMillis() <= READ_TIMEOUT_MILLIS + RETRY_MILLIS) {
      System.out.println("NOT CHECKED: a second read timeout, which needs a longer freeze");
    }
    verdicts.none("the number of client errors",
        windows.values().stream().flatMap(List::stream).mapToLong(Window::errors).sum());
  }

  private void under(Verdicts verdicts, Case measured, int millis) {
    double longest = stalls(measured).highest();
    verdicts.add("the longest stall in ms (" + measured.label + ")", Math.rint(longest), "under " + millis,
        longest < millis);
  }

  private Spread stalls(Case measured) {
    return Spread.of(windows.get(measured).stream().mapToDouble(Window::longestMillis));
  }
}
