package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Member;
import java.util.Date;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.apache.geode.cache.Operation;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.client.internal.ClientMetadataService;
import org.apache.geode.distributed.internal.ServerLocation;
import org.apache.geode.internal.cache.InternalCache;
import org.junit.jupiter.api.Test;

/** A single-hop client finds each key's primary by itself, so the servers forward next to nothing. */
class ForwardingTest extends FaultSuite {
  private static final int KEYS = 2_000;
  private static final int THREADS = 8;

  @Test
  void singleHopNeedsAlmostNoForwarding() {
    Region<Object, Object> region = createRegion(PARTITIONED);
    assertSettlesUnderOnePercent(region, "in a new cluster");

    Member server = cluster.servers().get(0);
    server.kill();
    useEachKindOfKey(region);
    cluster.restart(server);
    assertSettlesUnderOnePercent(region, "after a failover and a restart");
  }

  /** Shows that the metric counts: two puts in three reach the wrong server, and one get in three. */
  @Test
  void withoutSingleHopMuchIsForwarded() {
    startCluster(THREE_SERVERS);
    cache = cluster.clientFactory().setPoolPRSingleHopEnabled(false).create();
    double share = forwardedShare(createRegion(PARTITIONED), "without single-hop");
    assertTrue(share > 0.3, "forwarded share " + share);
  }

  /** The client sends nothing to the frozen server, so it can learn this only from the others. */
  @Test
  void aClientIsToldToStopRoutingToAFrozenServer() {
    Region<Object, Object> region = createRegion(PARTITIONED);
    cluster.awaitSettled();
    useEachKindOfKey(region);
    ClientMetadataService routing = ((InternalCache) cache).getClientMetadataService();
    Function<Object, Integer> routedPort = key -> {
      ServerLocation server = routing.getBucketServerLocation(region, Operation.UPDATE, key, null, null);
      return server == null ? null : server.getPort();
    };
    Await.until("the client has routes", () -> routedPort.apply(0) != null);
    int frozenPort = routedPort.apply(0);
    int elsewhere =
        IntStream.range(1, 113).filter(key -> routedPort.apply(key) != frozenPort).findFirst().orElseThrow();
    Member frozen =
        cluster.servers().stream().filter(server -> server.ports().client() == frozenPort).findFirst().orElseThrow();

    frozen.freeze();
    Await.until("the client knows the new primary", () -> {
      region.put(elsewhere, "value");
      Integer port = routedPort.apply(0);
      return port != null && port != frozenPort;
    });
    // Or the client would wait for its connections to it to close.
    frozen.kill();
  }

  private void assertSettlesUnderOnePercent(Region<Object, Object> region, String when) {
    cluster.awaitSettled();
    // The client learns the routes from the hints in these replies.
    useEachKindOfKey(region);
    double share = forwardedShare(region, when);
    assertTrue(share < 0.01, "forwarded share " + share + " " + when);
  }

  private double forwardedShare(Region<Object, Object> region, String when) {
    long requestsBefore = cluster.total("druzy_request_duration_seconds_count");
    long forwardedBefore = cluster.total("druzy_requests_forwarded_total");
    useEachKindOfKey(region);
    long requests = cluster.total("druzy_request_duration_seconds_count") - requestsBefore;
    long forwarded = cluster.total("druzy_requests_forwarded_total") - forwardedBefore;
    System.out.printf("%s: %d of %d requests forwarded%n", when, forwarded, requests);
    assertTrue(requests >= 2 * KEYS, "the servers counted only " + requests + " requests");
    return (double) forwarded / requests;
  }

  private void useEachKindOfKey(Region<Object, Object> region) {
    ExecutorService threads = Executors.newFixedThreadPool(THREADS);
    try {
      IntStream.range(0, KEYS).mapToObj(number -> CompletableFuture.runAsync(() -> {
        Object key = key(number);
        region.put(key, number);
        assertEquals(number, region.get(key));
      }, threads)).toList().forEach(CompletableFuture::join);
    } finally {
      threads.shutdownNow();
    }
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
