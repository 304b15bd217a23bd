package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.apache.geode.cache.EntryEvent;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.cache.util.CacheListenerAdapter;
import org.junit.jupiter.api.Test;

/** A client that has fallen behind may ask for only the last of a key's waiting updates. */
class ConflationTest extends SubscriberSuite {
  private static final int UPDATES = 100;
  /** Enough to fill the sockets between a server and a client that does not read. */
  private static final int BALLAST_MEBIBYTES = 12;

  @BothRegionKinds
  void onlyUpdatesAreConflated(RegionShortcut type) {
    List<String> lines = heardAfterFallingBehind(type, "true");
    assertTrue(lines.size() < UPDATES / 2, lines.toString());
    assertEquals("a create 0", lines.get(0));
    assertEquals(List.of("a update " + UPDATES, "a destroy", "a create again"),
        lines.subList(lines.size() - 3, lines.size()));
  }

  @Test
  void nothingIsConflatedByDefault() {
    assertEquals(UPDATES + 3, heardAfterFallingBehind(RegionShortcut.PARTITION_REDUNDANT, "server").size());
  }

  private List<String> heardAfterFallingBehind(RegionShortcut type, String conflateEvents) {
    name = emptyRegion(type);
    subscribe(cluster.clientFactory().set("conflate-events", conflateEvents), ClientRegionShortcut.PROXY);
    CompletableFuture<Void> released = new CompletableFuture<>();
    region.getAttributesMutator().addCacheListener(new CacheListenerAdapter<>() {
      @Override
      public void afterCreate(EntryEvent<Object, Object> event) {
        released.join();
      }
    });
    region.registerInterestForAllKeys();
    try {
      write(theirs -> {
        // These keys make no lines, and share the bucket of "a".
        IntStream.rangeClosed(1, BALLAST_MEBIBYTES)
            .forEach(key -> theirs.put(-"a".hashCode() - key * BUCKETS, new byte[1 << 20]));
        IntStream.rangeClosed(0, UPDATES).forEach(value -> theirs.put("a", value));
        theirs.destroy("a");
        theirs.put("a", "again");
      });
    } finally {
      released.complete(null);
    }
    catchUp();
    return heard.take();
  }
}
