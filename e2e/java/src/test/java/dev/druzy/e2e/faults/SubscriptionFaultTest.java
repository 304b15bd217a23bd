package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Cluster;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.GeodeCluster;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.OtherClient;
import dev.druzy.e2e.cluster.RegionSpec;
import dev.druzy.e2e.suite.BeyondGeode;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.geode.cache.InterestResultPolicy;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientCacheFactory;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.client.internal.PoolImpl;
import org.apache.geode.cache.query.CqAttributesFactory;
import org.apache.geode.cache.query.QueryException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** A subscriber with a redundancy of 1 loses the server that feeds it. */
class SubscriptionFaultTest {
  private static final int BUCKETS = 13;
  private static final List<String> GEODE_OPTIONS =
      Stream.concat(GeodeCluster.QUICK_START.stream(), Stream.of("-Dgemfire.member-timeout=5000")).toList();

  /** One region's two listeners. */
  private record Watched(RegionSpec spec, StepListener interest, StepListener query) {
    Watched(String name, RegionShortcut type) {
      this(new RegionSpec(name, type, BUCKETS), new StepListener("the listener of " + name),
          new StepListener("the query on " + name));
    }
  }

  private final List<Watched> regions = List.of(new Watched("partitioned", RegionShortcut.PARTITION_REDUNDANT),
      new Watched("replicated", RegionShortcut.REPLICATE));
  private Cluster cluster;
  private OtherClient other;
  private ClientCache cache;

  @BeforeEach
  void startCluster() {
    cluster = "geode".equals(System.getProperty("e2e.product"))
        ? new GeodeCluster("subscriptions", FaultSuite.THREE_SERVERS, GEODE_OPTIONS)
        : new DruzyCluster("subscriptions", 1, FaultSuite.THREE_SERVERS);
    other = new OtherClient(cluster);
    regions.forEach(region -> cluster.createRegion(region.spec()));
    if (cluster instanceof DruzyCluster druzy) {
      druzy.awaitRedundancy();
    }
  }

  @AfterEach
  void stopCluster() throws Exception {
    for (AutoCloseable started : new AutoCloseable[] {cache, other, cluster}) {
      if (started != null) {
        started.close();
      }
    }
  }

  @Test
  @BeyondGeode("On a busy machine, Geode's listener missed events of the partitioned region after the kill")
  void listenersHearEveryEventOnceAndInOrder() throws QueryException {
    subscribe(cluster.clientFactory(), false);
    startWriting();
    awaitProgress();
    Member killed = primaryWithAStandby();
    killed.kill();
    awaitProgress();

    ((DruzyCluster) cluster).restart(killed);
    assertEquals(0, primaryWithAStandby().terminate(), "exit status");
    awaitProgress();
    stopWriting();
    awaitEverything();
  }

  @Test
  void aDurableClientResumesOnAnotherServer() throws QueryException {
    subscribe(durableClient(), true);
    cache.readyForEvents();
    startWriting();
    awaitProgress();
    stopWriting();
    awaitEverything();
    Member former = primaryWithAStandby();
    cache.close(true);

    startWriting();
    former.kill();
    stopWriting();
    startWriting();
    listeners().forEach(StepListener::allowOneRewind);
    subscribe(durableClient(), true);
    cache.readyForEvents();
    awaitProgress();
    stopWriting();
    awaitEverything();
  }

  private ClientCacheFactory durableClient() {
    return cluster.clientFactory().set("durable-client-id", "resuming").set("durable-client-timeout", "600");
  }

  private void subscribe(ClientCacheFactory factory, boolean durable) throws QueryException {
    cache = factory.setPdxReadSerialized(true).setPoolSubscriptionEnabled(true).setPoolSubscriptionRedundancy(1)
        .setPoolReadTimeout(OtherClient.READ_TIMEOUT_MILLIS).create();
    for (Watched region : regions) {
      String name = region.spec().path();
      cache.createClientRegionFactory(ClientRegionShortcut.PROXY).addCacheListener(region.interest()).create(name)
          .registerInterestForAllKeys(InterestResultPolicy.NONE, durable);
      CqAttributesFactory attributes = new CqAttributesFactory();
      attributes.addCqListener(region.query());
      cache.getQueryService()
          .newCq(name, "SELECT * FROM /" + name + " s WHERE s.number > 0", attributes.create(), durable).execute();
    }
  }

  private Member primaryWithAStandby() {
    PoolImpl pool = (PoolImpl) cache.getDefaultPool();
    Await.until("the client has a redundant queue", () -> pool.getRedundantNames().size() == 1);
    return cluster.servers().stream().filter(server -> server.ports().client() == pool.getPrimaryPort()).findFirst()
        .orElseThrow();
  }

  private void startWriting() {
    regions.forEach(region -> other.write(region.spec().path(), Steppers::start));
  }

  private void stopWriting() {
    other.write(regions.get(0).spec().path(), region -> Steppers.stop());
  }

  private Stream<StepListener> listeners() {
    return regions.stream().flatMap(region -> Stream.of(region.interest(), region.query()));
  }

  private void awaitProgress() {
    listeners().forEach(StepListener::awaitProgress);
  }

  private void awaitEverything() {
    for (Watched region : regions) {
      Map<Object, Object> stored = cache.getRegion(region.spec().path()).getAll(Steppers.KEYS);
      region.interest().awaitEverythingUpTo(stored);
      region.query().awaitEverythingUpTo(stored);
    }
  }
}
