package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Ports;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCacheFactory;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.internal.cache.tier.MessageType;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;

/**
 * A reply is lost, so the client sends the request again, to another server. It must get its first answer, and the
 * write must not happen twice, which shows when another thread writes in between.
 */
class RetryTest extends ClientSuite {
  private static final Runnable NOTHING = () -> {};

  private final String key = unique("key");
  private ReplyDropper dropper;
  private Region<Object, Object> region;

  @BeforeEach
  void startDropper() throws IOException {
    dropper = new ReplyDropper(cluster.servers());
  }

  @AfterEach
  void stopDropper() throws IOException {
    disconnect();
    dropper.close();
  }

  @EveryRegionType
  void put(RegionShortcut type) {
    openThroughDropper(type);
    retried(MessageType.PUT, () -> region.put(key, "first"), () -> region.put(key, "later"));
    assertEquals("later", region.get(key));
  }

  @EveryRegionType
  void putIfAbsent(RegionShortcut type) {
    openThroughDropper(type);
    assertNull(retried(MessageType.PUT, () -> region.putIfAbsent(key, "first"), NOTHING));
    assertEquals("first", region.get(key));
  }

  @EveryRegionType
  void replaceAnExpectedValue(RegionShortcut type) {
    openThroughDropper(type);
    region.put(key, 1);
    assertTrue(retried(MessageType.PUT, () -> region.replace(key, 1, 2), NOTHING));
    assertEquals(2, region.get(key));
  }

  @EveryRegionType
  void removeAnExpectedValue(RegionShortcut type) {
    openThroughDropper(type);
    region.put(key, 1);
    assertTrue(retried(MessageType.DESTROY, () -> region.remove(key, 1), NOTHING));
    assertFalse(region.containsKeyOnServer(key));
  }

  @EveryRegionType
  void destroy(RegionShortcut type) {
    openThroughDropper(type);
    region.put(key, "first");
    retried(MessageType.DESTROY, () -> region.destroy(key), () -> region.put(key, "later"));
    assertEquals("later", region.get(key));
  }

  @EveryRegionType
  void putAll(RegionShortcut type) {
    openThroughDropper(type);
    Map<Object, Object> entries = entries();
    retried(MessageType.PUTALL, () -> {
      region.putAll(entries);
      return null;
    }, () -> region.put(key, "later"));
    entries.put(key, "later");
    assertEquals(entries, region.getAll(entries.keySet()));
  }

  @EveryRegionType
  void removeAll(RegionShortcut type) {
    openThroughDropper(type);
    Map<Object, Object> entries = entries();
    region.putAll(entries);
    retried(MessageType.REMOVE_ALL, () -> {
      region.removeAll(entries.keySet());
      return null;
    }, () -> region.put(key, "later"));
    assertEquals(List.of(key), entries.keySet().stream().filter(region::containsKeyOnServer).toList());
  }

  @BeyondGeode("Geode does not keep the old value, and answers null")
  @EveryRegionType
  void replaceAnyValue(RegionShortcut type) {
    openThroughDropper(type);
    region.put(key, "first");
    assertEquals("first", retried(MessageType.PUT, () -> region.replace(key, "second"), NOTHING));
    assertEquals("second", region.get(key));
  }

  @BeyondGeode("Geode evaluates the condition again")
  @EveryRegionType
  void aFailedConditionStaysFailed(RegionShortcut type) {
    openThroughDropper(type);
    region.put(key, 1);
    assertFalse(retried(MessageType.PUT, () -> region.replace(key, 2, 3), () -> region.put(key, 2)));
    assertEquals(2, retried(MessageType.PUT, () -> region.putIfAbsent(key, 4), () -> region.destroy(key)));
    assertFalse(retried(MessageType.DESTROY, () -> region.remove(key, 5), () -> region.put(key, 5)));
    assertEquals(5, region.get(key));
  }

  private Map<Object, Object> entries() {
    Map<Object, Object> entries = new HashMap<>(Map.of(key, "first"));
    for (int number = 0; number < 20; number++) {
      entries.put(key + "/" + number, number);
    }
    return entries;
  }

  private void openThroughDropper(RegionShortcut type) {
    String name = sharedRegion(type);
    ClientCacheFactory factory = new ClientCacheFactory().setPoolPRSingleHopEnabled(false);
    dropper.ports().forEach(port -> factory.addPoolServer(Ports.HOST, port));
    connect(factory);
    region = cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(name);
  }

  private <T> T retried(int requestType, Supplier<T> request, Runnable meanwhile) {
    CompletableFuture<Void> dropped = dropper.dropNextReply(requestType, meanwhile);
    T answer = request.get();
    assertTrue(dropped.isDone(), "no reply was dropped");
    dropped.join();
    return answer;
  }
}
