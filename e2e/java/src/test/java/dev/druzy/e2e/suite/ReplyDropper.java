package dev.druzy.e2e.suite;

import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.Ports;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Predicate;

/** A TCP relay in front of each server, which can close a connection in place of passing on one reply. */
final class ReplyDropper implements AutoCloseable {
  private record Drop(int requestType, Runnable meanwhile, CompletableFuture<Void> done) {}

  private final List<ServerSocket> listeners = new ArrayList<>();
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final AtomicReference<Drop> armed = new AtomicReference<>();

  ReplyDropper(List<Member> servers) throws IOException {
    for (Member server : servers) {
      ServerSocket listener = new ServerSocket(0, 50, InetAddress.getByName(Ports.HOST));
      listeners.add(listener);
      // Each of these tasks ends with an IOException, when its socket closes.
      threads.submit(() -> {
        while (true) {
          relay(listener.accept(), new Socket(Ports.HOST, server.ports().client()));
        }
      });
    }
  }

  List<Integer> ports() {
    return listeners.stream().map(ServerSocket::getLocalPort).toList();
  }

  /**
   * Drops the reply to the next request of this type. In between, once the server has answered and before the
   * client notices, runs {@code meanwhile} on another thread. The result completes when that has run.
   */
  CompletableFuture<Void> dropNextReply(int requestType, Runnable meanwhile) {
    Drop drop = new Drop(requestType, meanwhile, new CompletableFuture<>());
    armed.set(drop);
    return drop.done();
  }

  private void relay(Socket client, Socket server) throws IOException {
    client.setTcpNoDelay(true);
    server.setTcpNoDelay(true);
    AtomicReference<Drop> doomed = new AtomicReference<>();
    // A client waits for each reply and writes a small request at once, so a read starts at a request's type.
    threads.submit(() -> copy(client, server, bytes -> {
      Drop drop = armed.get();
      if (drop != null && bytes.remaining() >= Integer.BYTES && bytes.getInt() == drop.requestType()
          && armed.compareAndSet(drop, null)) {
        doomed.set(drop);
      }
      return true;
    }));
    threads.submit(() -> copy(server, client, bytes -> {
      Drop drop = doomed.get();
      if (drop != null) {
        try {
          drop.meanwhile().run();
          drop.done().complete(null);
        } catch (RuntimeException | AssertionError e) {
          drop.done().completeExceptionally(e);
        }
      }
      return drop == null;
    }));
  }

  private static Void copy(Socket from, Socket to, Predicate<ByteBuffer> passes) throws IOException {
    try (from; to) {
      InputStream input = from.getInputStream();
      byte[] buffer = new byte[65_536];
      int length = input.read(buffer);
      while (length > 0 && passes.test(ByteBuffer.wrap(buffer, 0, length))) {
        to.getOutputStream().write(buffer, 0, length);
        length = input.read(buffer);
      }
    }
    return null;
  }

  @Override
  public void close() throws IOException {
    for (ServerSocket listener : listeners) {
      listener.close();
    }
    threads.shutdown();
  }
}
