package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Member;
import java.time.Duration;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.internal.PoolImpl;
import org.junit.jupiter.api.Test;

/** Data does not pass through the locators, and any two of the three keep the catalog. */
class LocatorFaultTest extends FaultSuite {
  /** Until the leader is killed it stays the leader, so one of these kills is the leader's. */
  @Test
  void killEachLocatorInTurn() {
    try (Writers writers = startWriters(cluster.clientFactory())) {
      for (Member locator : cluster.locators()) {
        writers.awaitProgress();
        locator.kill();
        Region<Object, Object> added = createRegion("without-" + locator, RegionShortcut.REPLICATE);
        added.put("key", "value");
        assertEquals("value", added.get("key"));
        writers.verify("kill -9 of " + locator);
        locator.start();
        locator.awaitReady();
      }
      cluster.locators().get(0).kill();
      cluster.servers().get(0).kill();
      writers.verify("kill -9 of a locator and a server together");
    }
  }

  @Test
  void killAllLocators() {
    // A client needs a locator to open a connection to "any server", so this one keeps enough of them open.
    int connections = 32;
    try (Writers writers = startWriters(cluster.clientFactory().setPoolMinConnections(connections))) {
      writers.awaitProgress();
      Await.until("the client has filled its pool",
          () -> ((PoolImpl) cache.getDefaultPool()).getConnectionCount() >= connections);
      cluster.locators().forEach(Member::kill);
      // Longer than any lease or failure timer.
      Await.sleep(Duration.ofSeconds(10));
      writers.verify("kill -9 of all locators");

      cluster.locators().forEach(Member::start);
      cluster.locators().forEach(Member::awaitReady);
      cluster.awaitRedundancy();
      cluster.servers().get(0).kill();
      writers.verify("kill -9 of a server, with the locators back");
    }
  }
}
