package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.OtherClient;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.Collections;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.geode.cache.EntryEvent;
import org.apache.geode.cache.InterestResultPolicy;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.util.CacheListenerAdapter;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A subscriber that falls too far behind holds no writer up, and is never left silently stale. */
class SlowSubscriberTest extends FaultSuite {
  private static final RegionSpec REGION = new RegionSpec("watched", RegionShortcut.PARTITION_REDUNDANT, 3);
  private static final int KEYS = 30;
  /** Together far more than the limit and the sockets hold. */
  private static final int ROUNDS = 16;
  private static final int VALUE_LENGTH = 60_000;
  /** The first until the servers have swept its notes up, which they do once a minute. */
  private static final Set<Integer> QUEUE_IS_GONE = Set.of(-1, -2);

  @BeforeEach
  void startWithASmallLimit() {
    startCluster(Collections.nCopies(3, "--subscription-lag-limit 1Mi"));
    cluster.createRegion(REGION);
    cluster.awaitRedundancy();
  }

  /** With a redundant queue, a client that loses its server carries on from the other without reloading. */
  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void aStalledClientIsDisconnectedAndReloads(int redundancy) {
    CompletableFuture<Void> released = new CompletableFuture<>();
    AtomicInteger updates = new AtomicInteger();
    cache = cluster.clientFactory().setPoolSubscriptionEnabled(true).setPoolSubscriptionRedundancy(redundancy).create();
    Region<Object, Object> region = cache.createClientRegionFactory(ClientRegionShortcut.CACHING_PROXY)
        .addCacheListener(new CacheListenerAdapter<>() {
          @Override
          public void afterUpdate(EntryEvent<Object, Object> event) {
            if (event.isOriginRemote()) {
              updates.incrementAndGet();
              released.join();
            }
          }
        }).create(REGION.path());
    region.put("doomed", "before");
    region.put("quiet", "before");
    region.registerInterestForAllKeys(InterestResultPolicy.KEYS_VALUES);

    try (OtherClient other = new OtherClient(cluster)) {
      try {
        // Every write is acknowledged while the listener is stuck. These two come in the part that it will miss.
        other.write(REGION.path(), SlowSubscriberTest::flood);
        other.write(REGION.path(), theirs -> {
          theirs.destroy("doomed");
          theirs.put("quiet", "after");
          flood(theirs);
        });
        awaitOverrun();
      } finally {
        released.complete(null);
      }
      Map<Object, Object> expected = IntStream.range(0, KEYS).boxed()
          .collect(Collectors.toMap(key -> key, key -> value(ROUNDS - 1)));
      expected.put("quiet", "after");
      Await.until("the client holds what the servers do", () -> holdsExactly(region, expected));
      assertTrue(updates.get() < KEYS * ROUNDS, "it reloaded, and did not hear " + updates + " updates");

      other.write(REGION.path(), theirs -> theirs.put("quiet", "at last"));
      expected.put("quiet", "at last");
      Await.until("the client hears new events", () -> holdsExactly(region, expected));
    }
  }

  @Test
  void aDurableClientThatIsAwayForTooMuchIsToldSo() {
    arriveDurably().registerInterestForAllKeys(InterestResultPolicy.NONE, true);
    cache.readyForEvents();
    cache.close(true);

    cache = cluster.clientFactory().create();
    flood(cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(REGION.path()));
    cache.close();
    awaitOverrun();

    arriveDurably();
    int pending = cache.getDefaultPool().getPendingEventCount();
    assertTrue(QUEUE_IS_GONE.contains(pending), pending + " events are pending");
  }

  private Region<Object, Object> arriveDurably() {
    cache = cluster.clientFactory().set("durable-client-id", "away").set("durable-client-timeout", "600")
        .setPoolSubscriptionEnabled(true).create();
    return cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(REGION.path());
  }

  private void awaitOverrun() {
    Await.until("the servers count an overrun",
        () -> cluster.total("druzy_queue_overruns_total", "kind=subscription") > 0);
  }

  /** Reads only what the client holds: a get would fetch what is missing. */
  private static boolean holdsExactly(Region<Object, Object> region, Map<Object, Object> expected) {
    return region.keySet().equals(expected.keySet()) && expected.entrySet().stream().allMatch(wanted -> {
      Region.Entry<Object, Object> held = region.getEntry(wanted.getKey());
      return held != null && wanted.getValue().equals(held.getValue());
    });
  }

  private static void flood(Region<Object, Object> region) {
    for (int round = 0; round < ROUNDS; round++) {
      String value = value(round);
      IntStream.range(0, KEYS).forEach(key -> region.put(key, value));
    }
  }

  private static String value(int round) {
    return round + "x".repeat(VALUE_LENGTH);
  }
}
