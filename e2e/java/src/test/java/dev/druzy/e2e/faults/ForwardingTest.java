package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Member;
import java.time.Duration;
import java.util.Date;
import java.util.UUID;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.junit.jupiter.api.Test;

/** A single-hop client finds each key's primary by itself, so the servers forward next to nothing. */
class ForwardingTest extends FaultSuite {
  private static final int KEYS = 6_000;

  @Test
  void singleHopNeedsAlmostNoForwarding() {
    cache = cluster.clientFactory().create();
    Region<Object, Object> region = createRegion("partitioned", RegionShortcut.PARTITION_REDUNDANT);
    assertSettlesUnderOnePercent(region, "in a new cluster");

    Member server = cluster.servers().get(0);
    server.kill();
    useEachKindOfKey(region);
    restartServer(server);
    assertSettlesUnderOnePercent(region, "after a failover and a restart");
  }

  /** Shows that the metric counts: two requests in three reach the wrong server. */
  @Test
  void withoutSingleHopMuchIsForwarded() {
    cache = cluster.clientFactory().setPoolPRSingleHopEnabled(false).create();
    double share = forwardedShare(createRegion("partitioned", RegionShortcut.PARTITION), "without single-hop");
    assertTrue(share > 0.3, "forwarded share " + share);
  }

  private void assertSettlesUnderOnePercent(Region<Object, Object> region, String when) {
    cluster.awaitRedundancy();
    Await.until("no bucket moves any more", () -> {
      long transfers = cluster.counter("druzy_bucket_transfers_total");
      Await.sleep(Duration.ofSeconds(3));
      return transfers == cluster.counter("druzy_bucket_transfers_total");
    });
    // The client learns the routes from the hints in these replies.
    useEachKindOfKey(region);
    double share = forwardedShare(region, when);
    assertTrue(share < 0.01, "forwarded share " + share + " " + when);
  }

  private double forwardedShare(Region<Object, Object> region, String when) {
    long requestsBefore = cluster.counter("druzy_request_duration_seconds_count");
    long forwardedBefore = cluster.counter("druzy_requests_forwarded_total");
    useEachKindOfKey(region);
    long requests = cluster.counter("druzy_request_duration_seconds_count") - requestsBefore;
    long forwarded = cluster.counter("druzy_requests_forwarded_total") - forwardedBefore;
    System.out.printf("%s: %d of %d requests forwarded%n", when, forwarded, requests);
    assertTrue(requests >= 2 * KEYS, "the servers counted only " + requests + " requests");
    return (double) forwarded / requests;
  }

  private void useEachKindOfKey(Region<Object, Object> region) {
    IntStream.range(0, KEYS).parallel().forEach(number -> {
      Object key = key(number);
      region.put(key, number);
      assertEquals(number, region.get(key));
    });
  }

  private Object key(int number) {
    long scrambled = number * 0x9E3779B97F4A7C15L;
    return switch (number % 8) {
      case 0 -> "key-" + scrambled;
      case 1 -> "cl\u00e9-\ud83d\udc8e-" + scrambled;
      case 2 -> -number;
      case 3 -> scrambled;
      case 4 -> number / 7d;
      case 5 -> new UUID(scrambled, number);
      case 6 -> new Date(scrambled >> 20);
      default -> cache.createPdxInstanceFactory("OrderKey").neverDeserialize()
          .writeString("shop", "shop-" + number % 5).writeLong("number", scrambled).create();
    };
  }
}
