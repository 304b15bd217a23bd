package dev.druzy.e2e.cluster;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.io.PrintWriter;
import java.io.Serializable;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.concurrent.Callable;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientCacheFactory;
import org.apache.geode.cache.client.ClientRegionShortcut;

/**
 * A client in a JVM of its own, since a JVM holds one client and no client is told of its own changes. It runs the
 * lambdas that it is sent, which may capture only what is serializable.
 */
public final class OtherClient implements AutoCloseable {
  public interface Task<T> extends Callable<T>, Serializable {}

  public interface Writes extends Serializable {
    void to(Region<Object, Object> region) throws Exception;
  }

  private record Outcome(Object result, String failure) implements Serializable {}

  /** Outlasts the time that Geode takes to notice a dead server. */
  public static final int READ_TIMEOUT_MILLIS = 60_000;

  /** In the other JVM. */
  private static ClientCache cache;

  private final List<Integer> locatorPorts;
  private final Process process;

  public OtherClient(Cluster cluster) {
    locatorPorts = cluster.locators().stream().map(locator -> locator.ports().client()).toList();
    try {
      process = new ProcessBuilder(Commands.java(GeodeCluster.QUICK_START, OtherClient.class))
          .redirectError(ProcessBuilder.Redirect.appendTo(cluster.folder.resolve("other-client.log").toFile())).start();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Returns once the writes are acknowledged. They go through a PROXY region. */
  public void write(String regionName, Writes writes) {
    List<Integer> ports = locatorPorts;
    send(() -> {
      if (cache == null || cache.isClosed()) {
        ClientCacheFactory factory =
            new ClientCacheFactory().setPdxReadSerialized(true).setPoolReadTimeout(READ_TIMEOUT_MILLIS);
        ports.forEach(port -> factory.addPoolLocator(Ports.HOST, port));
        cache = factory.create();
      }
      Region<Object, Object> region = cache.getRegion(regionName);
      writes.to(
          region != null ? region : cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(regionName));
      return null;
    });
  }

  /** Runs a task that makes a client of its own, and closes it. */
  public <T> T withoutClient(Task<T> task) {
    return send(() -> {
      if (cache != null) {
        cache.close();
      }
      return task.call();
    });
  }

  @SuppressWarnings("unchecked")
  private synchronized <T> T send(Task<T> task) {
    try {
      writeWhole(task, process.getOutputStream());
      Outcome outcome = (Outcome) new ObjectInputStream(process.getInputStream()).readObject();
      if (outcome.failure() != null) {
        throw new IllegalStateException("The other client failed: " + outcome.failure());
      }
      return (T) outcome.result();
    } catch (IOException | ClassNotFoundException e) {
      throw new IllegalStateException("Cannot reach the other client; see other-client.log", e);
    }
  }

  /** An object that cannot be serialized leaves no half of itself in the stream. */
  private static void writeWhole(Object object, OutputStream stream) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (ObjectOutputStream objects = new ObjectOutputStream(bytes)) {
      objects.writeObject(object);
    }
    bytes.writeTo(stream);
    stream.flush();
  }

  @Override
  public void close() {
    process.destroyForcibly().onExit().join();
  }

  /** Runs each task on standard input, until that ends. */
  public static void main(String[] args) {
    PrintStream answers = System.out;
    System.setOut(System.err);
    try {
      while (true) {
        writeWhole(attempt((Task<?>) new ObjectInputStream(System.in).readObject()), answers);
      }
    } catch (IOException | ClassNotFoundException | RuntimeException e) {
      e.printStackTrace();
    }
    // Geode's threads would outlive the JVM that started this one.
    Runtime.getRuntime().halt(0);
  }

  private static Outcome attempt(Task<?> task) {
    try {
      return new Outcome(task.call(), null);
    } catch (Exception | AssertionError e) {
      StringWriter trace = new StringWriter();
      e.printStackTrace(new PrintWriter(trace));
      return new Outcome(null, trace.toString());
    }
  }
}
