package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Management;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.RegionSpec;
import java.time.Duration;
import java.util.Map;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.internal.PoolImpl;
import org.junit.jupiter.api.Test;

/** Data does not pass through the locators, and any two of the three keep the catalog. */
class LocatorFaultTest extends FaultSuite {
  @Test
  void killTheLeader() {
    try (Writers writers = startWriters()) {
      Member leader = cluster.management().leader();
      leader.kill();
      Region<Object, Object> added = createRegion(new RegionSpec("added", RegionShortcut.REPLICATE));
      added.put("key", "value");
      assertEquals("value", added.get("key"));
      writers.verify("kill -9 of the leader");
      cluster.restart(leader);

      Member.killTogether(cluster.management().leader(), cluster.servers().get(0));
      writers.verify("kill -9 of the next leader and a server together");
    }
  }

  @Test
  void killTheLeaderInTheMiddleOfARebalance() {
    RegionSpec ballast = new RegionSpec("ballast", RegionShortcut.PARTITION_REDUNDANT);
    Runnable verifyBallast = fill(createRegion(ballast), 8_000);
    try (Writers writers = startWriters()) {
      // Its share is 4 MB of ballast, which takes at least eight seconds.
      Member added = cluster.addServer("--transfer-rate 500k --max-transfers 2");
      cluster.awaitRedundancy();
      Management management = cluster.management();
      Member leader = management.leader();
      String id = management.start(Map.of("kind", "rebalance"));
      Await.until("the first buckets have moved", () -> copies(added, ballast) + copies(added, PARTITIONED) > 0);
      leader.kill();
      long movedByThen = copies(added, ballast) + copies(added, PARTITIONED);

      management.awaitSuccess(id);
      writers.verify("kill -9 of the leader during a rebalance");
      assertTrue(copies(added, ballast) + copies(added, PARTITIONED) > movedByThen, "it went on under a new leader");
      for (Member server : cluster.servers()) {
        assertEquals(2 * 113 / 4.0, copies(server, ballast), 6, "copies on " + server);
      }

      cluster.awaitRedundancy();
      cluster.servers().get(0).kill();
      writers.verify("kill -9 of a server after the rebalance");
      verifyBallast.run();
    }
  }

  @Test
  void killAllLocators() {
    // A client needs a locator to open a connection to "any server", so this one keeps enough of them open.
    int connections = 32;
    startCluster(THREE_SERVERS);
    cache = cluster.clientFactory().setPoolMinConnections(connections).create();
    try (Writers writers = startWriters()) {
      Await.until("the client has filled its pool",
          () -> ((PoolImpl) cache.getDefaultPool()).getConnectionCount() >= connections);
      Member[] locators = cluster.locators().toArray(Member[]::new);
      Member.killTogether(locators);
      // Longer than any lease or failure timer.
      Await.sleep(Duration.ofSeconds(10));
      writers.verify("kill -9 of all locators");

      cluster.restart(locators);
      cluster.servers().get(0).kill();
      writers.verify("kill -9 of a server, with the locators back");
    }
  }
}
