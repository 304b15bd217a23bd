package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.OtherClient;
import dev.druzy.e2e.cluster.Ports;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.geode.cache.InterestResultPolicy;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientCacheFactory;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.query.QueryException;
import org.junit.jupiter.api.Test;

/** Clients whose events are kept while they are away. */
class DurableClientTest extends SubscriberSuite {
  /** What getPendingEventCount answers when no server has kept anything for the client. */
  private static final int NO_QUEUE = -2;
  private static final int LONG_ENOUGH = 600;

  private final String id = unique("durable");

  @BothRegionKinds
  void durableInterestOutlastsTheClient(RegionShortcut type) {
    name = emptyRegion(type);
    arrive(LONG_ENOUGH);
    assertEquals(NO_QUEUE, pending());
    region.registerInterestRegex("a.", InterestResultPolicy.NONE, true);
    region.registerInterest("b", InterestResultPolicy.NONE, true);
    region.registerInterest("fleeting", InterestResultPolicy.NONE, false);
    cache.readyForEvents();
    cache.close(true);

    putEach(1, "a1", "b", "fleeting", "unwanted");
    write(theirs -> {
      theirs.put("a1", 2, "note");
      theirs.destroy("b");
    });
    arrive(LONG_ENOUGH);
    cache.readyForEvents();
    assertHeard("a1 create 1", "a1 update 2 with note", "b create 1", "b destroy");
  }

  @Test
  void eventsAreCountedAndWaitUntilTheClientIsReady() {
    leaveWithInterest(LONG_ENOUGH);
    write(theirs -> IntStream.range(0, 20).forEach(value -> theirs.put("a", value)));
    putEach(1, "unwanted");
    arrive(LONG_ENOUGH);
    // Geode may count a marker of its own.
    assertTrue(pending() == 20 || pending() == 21, pending() + " are pending");

    putEach(20, "a");
    assertEquals(List.of(), heard.take());
    cache.readyForEvents();
    assertHeard(IntStream.rangeClosed(0, 20).mapToObj(value -> (value == 0 ? "a create " : "a update ") + value)
        .toArray(String[]::new));
  }

  @Test
  void closingWithoutKeepAliveEndsTheSubscription() {
    leaveWithInterest(LONG_ENOUGH);
    arrive(LONG_ENOUGH);
    cache.readyForEvents();
    awaitForgotten(() -> cache.close(false), LONG_ENOUGH);
  }

  @Test
  void theTimeoutEndsTheSubscription() {
    leaveWithInterest(1);
    awaitForgotten(() -> {
      cache.close(true);
      Await.sleep(Duration.ofSeconds(2));
    }, 1);
  }

  /** Only by coming back can a client learn whether it is remembered. */
  private void awaitForgotten(Runnable leave, int timeoutSeconds) {
    Await.until("the servers forget the client", () -> {
      leave.run();
      arrive(timeoutSeconds);
      boolean forgotten = pending() == NO_QUEUE;
      cache.readyForEvents();
      return forgotten;
    });
    putEach(1, "a");
    assertHeard();
  }

  @BothRegionKinds
  void aDurableQueryOutlastsTheClient(RegionShortcut type) throws QueryException {
    name = emptyRegion(type);
    arrive(LONG_ENOUGH);
    newQuery("lasting", "o.number >= 10", new Heard(), true).execute();
    newQuery("fleeting", "o.number >= 0", new Heard(), false).execute();
    cache.readyForEvents();
    cache.close(true);

    write(theirs -> IntStream.of(1, 10, 11, 2).forEach(number -> theirs.put("a", order(number))));
    arrive(LONG_ENOUGH);
    assertEquals(List.of("lasting"), cache.getQueryService().getAllDurableCqsFromServer());
    Heard results = new Heard();
    newQuery("lasting", "o.number >= 10", results, true).execute();
    cache.readyForEvents();
    assertHeard(results, "a create by update PdxOrder north 10", "a update by update PdxOrder north 11",
        "a destroy by update PdxOrder north 2");

    cache.getQueryService().getCq("lasting").close();
    assertEquals(List.of(), cache.getQueryService().getAllDurableCqsFromServer());
  }

  @Test
  void aSecondClientWithTheSameIdIsRefused() {
    name = emptyRegion(RegionShortcut.REPLICATE);
    subscribe(durable(directTo(cluster.servers().get(0)), id, LONG_ENOUGH), ClientRegionShortcut.PROXY);
    region.registerInterest("a", InterestResultPolicy.NONE, true);
    cache.readyForEvents();

    String refusal = other.withoutClient(impostor(cluster.servers().get(0).ports().client(), id, name));
    assertTrue(refusal.contains("Could not initialize a primary queue") || refusal.contains("Primary discovery failed"),
        refusal);
    putEach(1, "a");
    assertHeard("a create 1");
  }

  private static OtherClient.Task<String> impostor(int port, String id, String regionName) {
    return () -> messages(assertThrows(RuntimeException.class, () -> {
      ClientCache second = durable(new ClientCacheFactory().addPoolServer(Ports.HOST, port), id, LONG_ENOUGH)
          .setPoolSubscriptionEnabled(true).create();
      try {
        second.createClientRegionFactory(ClientRegionShortcut.PROXY).create(regionName).registerInterest("b");
      } finally {
        second.close(true);
      }
    }));
  }

  private void leaveWithInterest(int timeoutSeconds) {
    name = emptyRegion(RegionShortcut.PARTITION_REDUNDANT);
    arrive(timeoutSeconds);
    region.registerInterest("a", InterestResultPolicy.NONE, true);
    cache.readyForEvents();
    cache.close(true);
  }

  private void arrive(int timeoutSeconds) {
    subscribe(durable(cluster.clientFactory(), id, timeoutSeconds), ClientRegionShortcut.PROXY);
  }

  private static ClientCacheFactory durable(ClientCacheFactory factory, String id, int timeoutSeconds) {
    return factory.set("durable-client-id", id).set("durable-client-timeout", Integer.toString(timeoutSeconds));
  }

  private int pending() {
    return cache.getDefaultPool().getPendingEventCount();
  }
}
