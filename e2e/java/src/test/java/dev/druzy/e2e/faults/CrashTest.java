package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.RegionSpec;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Every process is killed under write load, again and again. -De2e.rounds says how often. */
class CrashTest extends FaultSuite {
  private static final int ROUNDS = Integer.getInteger("e2e.rounds", 6);
  private static final int BUCKETS = 13;
  private static final List<RegionSpec> REDUNDANT = List.of(
      new RegionSpec("partitioned", RegionShortcut.PARTITION_REDUNDANT_PERSISTENT, BUCKETS),
      new RegionSpec("replicated", RegionShortcut.REPLICATE_PERSISTENT),
      new RegionSpec("overflowing", RegionShortcut.PARTITION_REDUNDANT_PERSISTENT_OVERFLOW, BUCKETS)
          .with("eviction", Map.of("algorithm", "EntryCount", "maximum", 50)));
  private static final List<RegionSpec> ALL = Stream.concat(REDUNDANT.stream(),
      Stream.of(new RegionSpec("single", RegionShortcut.PARTITION_PERSISTENT, BUCKETS))).toList();

  private final Random random = new Random();
  private final Ledger ledger = new Ledger(ALL.stream().map(RegionSpec::path).toList());

  @Test
  @Timeout(value = 2, unit = TimeUnit.HOURS)
  void noAcknowledgedWriteIsLostAndNoRemovedKeyComesBack() {
    startCluster(THREE_SERVERS);
    cluster.management().applyDiskStore("default", Map.of("maxOplogSize", "1Mi"));
    ALL.forEach(cluster::createRegion);
    cluster.awaitRedundancy();
    long compactions = 0;
    int cutShort = 0;
    for (int round = 1; round <= ROUNDS; round++) {
      ledger.write(connect(), 2_000 + random.nextInt(6_000));
      compactions += cluster.total("druzy_disk_compactions_total");
      List<CompletableFuture<Long>> compactors =
          round % 2 == 0 ? cluster.servers().stream().map(CrashTest::compactUntilKilled).toList() : List.of();
      pause(300);
      long killed = System.nanoTime();
      killAll();
      ledger.awaitFailures();
      cutShort += compactors.stream().anyMatch(compactor -> compactor.join() - killed < 0) ? 1 : 0;
      restartAndVerify(round);
    }
    System.out.printf("%d rounds: %s, %d compactions, %d kills during a forced one%n", ROUNDS, ledger, compactions,
        cutShort);
    assertTrue(compactions > 0 && cutShort > 0, "the rounds were meant to meet compactions");
  }

  private void restartAndVerify(int round) {
    if (round % 4 == 0) {
      // Recovery is cut short too.
      startInRandomOrder(cluster.members());
      pause(1_000);
      killAll();
    }
    List<Member> members = new ArrayList<>(cluster.members());
    Member late = round % 3 == 0 && round % 4 != 0 ? members.remove(random.nextInt(THREE_SERVERS.size())) : null;
    String when = "in round " + round + ", started as " + startInRandomOrder(members);
    members.forEach(Member::awaitReady);
    if (late != null) {
      cluster.management().awaitDown(late);
      verify(REDUNDANT, when);
      cluster.restart(late);
      cluster.management().run(Map.of("kind", "rebalance"));
    }
    cluster.awaitRedundancy();
    verify(ALL, when);
  }

  /** The locators go first, so that no server is seen to outlive another. */
  private void killAll() {
    Member.killTogether(Stream.concat(cluster.locators().stream(), cluster.servers().stream()).toArray(Member[]::new));
  }

  private List<Member> startInRandomOrder(List<Member> members) {
    List<Member> order = new ArrayList<>(members);
    Collections.shuffle(order, random);
    for (Member member : order) {
      member.start();
      pause(400);
    }
    return order;
  }

  /** Gives the time at which the compaction that failed was asked for. */
  private static CompletableFuture<Long> compactUntilKilled(Member server) {
    return CompletableFuture.supplyAsync(() -> {
      while (true) {
        long asked = System.nanoTime();
        try {
          server.call("POST", "/management/v1/servers/" + server.name() + "/compact", "{}");
        } catch (UncheckedIOException killed) {
          return asked;
        }
      }
    }, task -> new Thread(task).start());
  }

  private void verify(List<RegionSpec> specs, String when) {
    Map<String, Region<Object, Object>> regions = connect();
    specs.forEach(spec -> ledger.verify(regions.get(spec.path()), when));
  }

  private Map<String, Region<Object, Object>> connect() {
    if (cache != null) {
      cache.close();
    }
    cache = cluster.clientFactory().create();
    return ALL.stream().collect(Collectors.toMap(RegionSpec::path,
        spec -> cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(spec.path())));
  }

  private void pause(int mostMillis) {
    Await.sleep(Duration.ofMillis(random.nextInt(mostMillis)));
  }
}
