package blob_test

import (
	"errors"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/iotest"

	"modulith/platform/apptest"
	"modulith/platform/blob"
	"modulith/platform/blob/blobtest"
	"modulith/platform/config"
)

func open(t *testing.T, env config.Env) blob.Store {
	store, err := blob.Open(env, config.Config{DataDir: t.TempDir()})
	apptest.Check(t, err)
	t.Cleanup(store.Close)
	return store
}

func onBoth(t *testing.T, env config.Env, test func(*testing.T, blob.Store)) {
	t.Run("files", func(t *testing.T) { test(t, open(t, env)) })
	t.Run("s3", func(t *testing.T) { test(t, open(t, env.With(config.Env{"MIOT_BLOB_URL": blobtest.StartS3(t).URL}))) })
}

func put(t *testing.T, store blob.Store, objects map[string]string) {
	t.Helper()
	for key, content := range objects {
		apptest.Check(t, store.Put(t.Context(), key, strings.NewReader(content)))
	}
}

func expect(t *testing.T, store blob.Store, folder string, want map[string]string) {
	t.Helper()
	got := map[string]string{}
	for object, err := range store.List(t.Context(), folder) {
		apptest.Check(t, err)
		reader, err := store.Open(t.Context(), object.Key)
		apptest.Check(t, err)
		content, err := io.ReadAll(reader)
		apptest.Check(t, errors.Join(err, reader.Close()))
		if got[object.Key] = string(content); object.Size != int64(len(content)) {
			t.Errorf("%s is listed with %d bytes and has %d", object.Key, object.Size, len(content))
		}
	}
	if !maps.Equal(got, want) {
		t.Fatalf("%q holds %.100v, want %.100v", folder, got, want)
	}
}

func TestObjectsAreKeptListedAndDeleted(t *testing.T) {
	onBoth(t, nil, func(t *testing.T, store blob.Store) {
		apptest.Check(t, store.Check(t.Context()))
		expect(t, store, "", nil)
		all := map[string]string{"a/b/one": "0123456789", "ab/two": strings.Repeat("large", 100_000)}
		put(t, store, all)
		expect(t, store, "", all)
		expect(t, store, "a", map[string]string{"a/b/one": "0123456789"})

		reader, err := store.Open(t.Context(), "a/b/one")
		apptest.Check(t, err)
		_, err = reader.Seek(7, io.SeekStart)
		apptest.Check(t, err)
		if end, err := io.ReadAll(reader); string(end) != "789" || err != nil || reader.Close() != nil {
			t.Errorf("from byte 7: %q, %v", end, err)
		}

		apptest.Check(t, store.Delete(t.Context(), "a/b/one", "ab/two", "never/there"))
		if _, err := store.Open(t.Context(), "a/b/one"); !errors.Is(err, blob.ErrNotFound) {
			t.Errorf("opening a deleted object: %v", err)
		}
		put(t, store, map[string]string{"a/b/again": "x"})
		expect(t, store, "", map[string]string{"a/b/again": "x"})
	})
}

func TestAFailedPutLeavesNothing(t *testing.T) {
	onBoth(t, nil, func(t *testing.T, store blob.Store) {
		for cause, want := range map[error]error{io.ErrUnexpectedEOF: io.ErrUnexpectedEOF, syscall.ENOSPC: blob.ErrFull} {
			content := io.MultiReader(strings.NewReader(strings.Repeat("x", 300_000)), iotest.ErrReader(cause))
			if err := store.Put(t.Context(), "a/cut", content); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
		for _, key := range []string{"", ".", "../out", "/root", "a//b", `a\b`, "a.part"} {
			if store.Put(t.Context(), key, strings.NewReader("x")) == nil || store.Delete(t.Context(), key) == nil {
				t.Errorf("the key %q was taken", key)
			}
		}
		expect(t, store, "", nil)
	})
}

func TestTheLastOfTheDiskIsLeftFree(t *testing.T) {
	onBoth(t, config.Env{"MIOT_BLOB_MIN_FREE": "1EiB"}, func(t *testing.T, store blob.Store) {
		if err := store.Put(t.Context(), "one", strings.NewReader("x")); !errors.Is(err, blob.ErrFull) {
			t.Errorf("got %v", err)
		}
		expect(t, store, "", nil)
	})
}

func TestCopyGoesBothWaysAndResumes(t *testing.T) {
	root := t.TempDir()
	first, bucket, last := blob.NewFiles(root, 0), open(t, config.Env{"MIOT_BLOB_URL": blobtest.StartS3(t).URL}), open(t, nil)
	all := map[string]string{"a/one": "1", "a/b/two": "22", "three": "333"}
	put(t, first, all)
	apptest.Check(t, os.WriteFile(filepath.Join(root, "cut.part"), []byte("half"), 0o600))
	put(t, bucket, map[string]string{"a/one": "1", "three": "3"})

	if copied, err := blob.Copy(t.Context(), bucket, first); err != nil || copied != (blob.Copied{Objects: 2, Bytes: 5}) {
		t.Fatalf("to the bucket: %+v, %v", copied, err)
	}
	if copied, err := blob.Copy(t.Context(), last, bucket); err != nil || copied != (blob.Copied{Objects: 3, Bytes: 6}) {
		t.Fatalf("from the bucket: %+v, %v", copied, err)
	}
	expect(t, last, "", all)
	if _, err := blob.Copy(t.Context(), blob.NewFiles(t.TempDir(), math.MaxInt64), first); !errors.Is(err, blob.ErrFull) {
		t.Errorf("to a full disk: %v", err)
	}
}

func TestABadAddressIsNamedAndNotQuoted(t *testing.T) {
	for _, address := range []string{
		"https://key:hunter2@127.0.0.1/media", "s3://127.0.0.1/media", "s3://key:hunter2@127.0.0.1", "s3://key:hunter2/x@127.0.0.1/media",
		"s3://key:hunter2@127.0.0.1/media?tls=maybe", "s3://key:hunter2@127.0.0.1/media?ssl=false", "s3://key:hunter2@127.0.0.1/media/../x",
	} {
		_, err := blob.Open(config.Env{"MIOT_BLOB_URL": address}, config.Config{})
		if err == nil || !strings.HasPrefix(err.Error(), "MIOT_BLOB_URL: ") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", address, err)
		}
	}
	missing := open(t, config.Env{"MIOT_BLOB_URL": strings.Replace(blobtest.StartS3(t).URL, "/media", "/other", 1)})
	if err := missing.Check(t.Context()); err == nil || !strings.Contains(err.Error(), "bucket other does not exist") {
		t.Errorf("a missing bucket: %v", err)
	}
}
