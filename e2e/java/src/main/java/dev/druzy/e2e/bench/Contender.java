package dev.druzy.e2e.bench;

import dev.druzy.e2e.bench.Load.Operation;
import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Cluster;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.Ports;
import dev.druzy.e2e.cluster.RegionSpec;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.function.ToDoubleFunction;
import org.HdrHistogram.Histogram;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.client.PoolManager;

/** One product's cluster, the client's pool for it, and what has been measured. */
final class Contender {
  /** A primary and one redundant copy. */
  private static final int COPIES = 2;
  private static final Duration QUIET_SAMPLE = Duration.ofMillis(500);
  private static final double QUIET_CORES = 0.1;

  /** {@code rivalCores} is the CPU that the other product used meanwhile, while it had nothing to do. */
  record Round(Operation operation, double perSecond, double p99Millis, double cpuMicros, double rivalCores) {}

  final String name;
  private final Cluster cluster;
  private final ClientCache cache;
  private final Load load;
  private final RegionSpec model;
  private final Region<String, byte[]> region;
  private final List<Round> rounds = new ArrayList<>();
  private double bytesPerEntry;

  /** Its regions are like {@code model}, apart from their names. */
  Contender(String name, Cluster cluster, ClientCache cache, Load load, RegionSpec model) {
    this.model = model;
    this.name = name;
    this.cluster = cluster;
    this.cache = cache;
    this.load = load;
    // Connections stay open through the other product's turn, so that no round pays for handshakes.
    PoolManager.createFactory().addLocator(Ports.HOST, cluster.locators().get(0).ports().client())
        .setIdleTimeout(-1).setLoadConditioningInterval(-1).create(name);
    region = createRegion("load");
    System.out.println(name + " server process ids: " + cluster.servers().stream().map(Member::pid).toList());
  }

  private Region<String, byte[]> createRegion(String purpose) {
    String path = name.toLowerCase(Locale.ROOT) + "-" + purpose;
    cluster.createRegion(model.with("name", path));
    return cache.<String, byte[]>createClientRegionFactory(ClientRegionShortcut.PROXY).setPoolName(name).create(path);
  }

  void warmUp(int entries, Duration puts) {
    System.out.println(name + ": filling and warming up");
    Load.fill(region, entries);
    load.run(region, Operation.PUT, puts);
    load.run(region, Operation.GET, puts.dividedBy(4));
  }

  static void takeTurns(List<Contender> contenders, List<Operation> operations, int rounds, Duration length) {
    List<Contender> order = new ArrayList<>(contenders);
    for (int round = 0; round < rounds; round++) {
      for (Operation operation : operations) {
        for (Contender contender : order) {
          contender.measure(operation, length, order.stream().filter(other -> other != contender).toList());
        }
      }
      // So that a drift in the machine's speed favours neither.
      Collections.reverse(order);
    }
  }

  private void measure(Operation operation, Duration duration, List<Contender> rivals) {
    rivals.forEach(rival -> rival.awaitQuiet());
    long rivalsBefore = rivals.stream().mapToLong(Contender::allCpuNanos).sum();
    long cpuBefore = cpuNanos(cluster.servers());
    long start = System.nanoTime();
    Histogram latencies = load.run(region, operation, duration);
    double elapsed = System.nanoTime() - start;
    long cpu = cpuNanos(cluster.servers()) - cpuBefore;
    long rivalsCpu = rivals.stream().mapToLong(Contender::allCpuNanos).sum() - rivalsBefore;
    long count = latencies.getTotalCount();
    Round round = new Round(operation, count * 1e9 / elapsed, latencies.getValueAtPercentile(99) / 1e6,
        cpu / 1e3 / count, rivalsCpu / elapsed);
    rounds.add(round);
    System.out.printf(Locale.ROOT, "%s %s: %,.0f a second, p99 %.2f ms, %.1f us of server CPU each%n",
        name, operation, round.perSecond(), round.p99Millis(), round.cpuMicros());
  }

  void measureMemory(int entries) {
    System.out.println(name + ": measuring memory");
    Region<String, byte[]> fresh = createRegion("memory");
    long before = cluster.memoryInUse();
    Load.fill(fresh, entries);
    awaitQuiet();
    bytesPerEntry = (double) (cluster.memoryInUse() - before) / entries / COPIES - Load.KEY_LENGTH - Load.VALUE_LENGTH;
  }

  private void awaitQuiet() {
    awaitQuiet(name, cluster);
  }

  /** A JVM goes on compiling and collecting for a while after its load ends. */
  static void awaitQuiet(String name, Cluster cluster) {
    Await.until(name + " is idle", () -> {
      long before = cpuNanos(cluster.members());
      Await.sleep(QUIET_SAMPLE);
      return cpuNanos(cluster.members()) - before <= QUIET_SAMPLE.toNanos() * QUIET_CORES;
    });
  }

  private long allCpuNanos() {
    return cpuNanos(cluster.members());
  }

  static long cpuNanos(List<Member> members) {
    return members.stream().mapToLong(member -> member.cpuTime().toNanos()).sum();
  }

  Spread spread(Operation operation, ToDoubleFunction<Round> figure) {
    return Spread.of(rounds.stream().filter(round -> round.operation() == operation).mapToDouble(figure));
  }

  double bytesPerEntry() {
    return bytesPerEntry;
  }
}
