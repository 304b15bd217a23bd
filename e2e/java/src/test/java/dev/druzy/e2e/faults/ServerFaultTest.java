package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.Member;
import java.time.Duration;
import org.junit.jupiter.api.Test;

/** Losing a server loses no acknowledged write, and a client with default settings sees no exception. */
class ServerFaultTest extends FaultSuite {
  /** By the end, every copy of every bucket has been rebuilt under load. */
  @Test
  void killEachServerInTurn() {
    try (Writers writers = startWriters(cluster.clientFactory())) {
      for (Member server : cluster.servers()) {
        writers.awaitProgress();
        server.kill();
        writers.verify("kill -9 of " + server);
        restartServer(server);
        writers.verify("restart of " + server);
      }
    }
  }

  /** The server may be back, empty, before the others have noticed that it was gone. */
  @Test
  void restartEachServerAtOnce() {
    try (Writers writers = startWriters(cluster.clientFactory())) {
      for (Member server : cluster.servers()) {
        writers.awaitProgress();
        server.kill();
        restartServer(server);
        writers.verify("kill -9 and immediate restart of " + server);
        cluster.awaitRedundancy();
      }
    }
  }

  @Test
  void terminateAServer() {
    try (Writers writers = startWriters(cluster.clientFactory())) {
      Member server = cluster.servers().get(0);
      writers.awaitProgress();
      assertEquals(0, server.terminate(), "exit status");
      writers.verify("SIGTERM of " + server);
      restartServer(server);
      writers.verify("restart of " + server);
    }
  }

  @Test
  void freezeAServer() {
    try (Writers writers = startWriters(cluster.clientFactory())) {
      Member server = cluster.servers().get(0);
      writers.awaitProgress();
      server.freeze();
      Await.sleep(Duration.ofSeconds(20));
      server.thaw();
      writers.verify("SIGSTOP of " + server + " for 20 s");

      // The copies that it rejoined with must be good enough to take over.
      server.awaitReady();
      cluster.awaitRedundancy();
      cluster.servers().get(1).kill();
      writers.verify("kill -9 of another server");
    }
  }
}
