package dev.druzy.e2e.cluster;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.concurrent.ThreadLocalRandom;

/** The loopback ports of one member. */
public record Ports(int client, int peer, int http) {
  public static final String HOST = "127.0.0.1";

  // Below the range for outgoing connections, one of which could take a port while its member restarts.
  private static final int FIRST = 15_000;
  private static final int COUNT = 15_000;
  private static int cursor = ThreadLocalRandom.current().nextInt(COUNT);

  static Ports free() {
    return new Ports(freePort(), freePort(), freePort());
  }

  static synchronized int freePort() {
    IOException refusal = null;
    for (int attempt = 0; attempt < 100; attempt++) {
      cursor = (cursor + 1) % COUNT;
      try (ServerSocket socket = new ServerSocket(FIRST + cursor, 1, InetAddress.getByName(HOST))) {
        return socket.getLocalPort();
      } catch (IOException e) {
        refusal = e;
      }
    }
    throw new IllegalStateException("Found no free port on " + HOST, refusal);
  }
}
